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

  const std::string& name() const { return name_; }
  int index() const { return index_; }
  std::uint16_t queues() const { return queues_; }

 private:
  std::string name_;
  int index_;
  std::uint16_t queues_ = 1;
  Descriptor claim_;
};

}  // namespace headway
