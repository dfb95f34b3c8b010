#pragma once

#include <cstdint>
#include <string>

#include "ports/descriptor.hpp"

namespace headway {

/// A Linux interface that this process, and no other headwayd, uses as a port.
class LinuxInterface {
 public:
  /// Changes nothing. Throws if the interface is missing, is taken, or cannot be a port.
  explicit LinuxInterface(std::string name);

  /// Takes the interface that has the name now. Throws as the constructor does.
  void find_again();

  const std::string& name() const { return name_; }
  int index() const { return index_; }
  std::uint16_t queues() const { return queues_; }
  bool is_veth() const { return is_veth_; }

  /// The index of the VLAN interface with this name and tag. Throws if there is none, or if our XDP
  /// program would not see the tags.
  int find_vlan(const std::string& name, std::uint16_t tag) const;

 private:
  /// Returns false if the driver does not know the command.
  bool ask_driver(void* command) const;

  std::string name_;
  int index_;
  std::uint16_t queues_ = 1;
  bool is_veth_ = false;
  Descriptor claim_;
};

}  // namespace headway
