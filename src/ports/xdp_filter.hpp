// Our XDP program on one interface. DPDK's AF_XDP driver loads and attaches it; this class gives
// the driver the object file and then keeps the program's maps through libbpf.
#pragma once

#include <functional>
#include <string>

#include "ports/descriptor.hpp"
#include "ports/linux_interface.hpp"
#include "tables/tables.hpp"

namespace headway {

class XdpFilter : public PortFilter {
 public:
  using Warn = std::function<void(const std::string&)>;

  /// Throws if the interface runs an XDP program that is not ours. Changes nothing.
  XdpFilter(const LinuxInterface& interface, Warn warn);

  /// Where the driver can read the program.
  std::string object_path() const;

  /// Takes our program off the interface: one that a killed daemon left there.
  void detach() const;

  /// Call once the driver has attached the program.
  void open_maps();

  void assign(Lookup table, const Prefix& prefix, Target target) override;
  void set_mac(const MacAddress& mac) override;

 private:
  void check_update(int result) const;

  const LinuxInterface& interface_;
  Warn warn_;
  Descriptor object_;
  Descriptor prefixes_;
  Descriptor port_mac_;
};

}  // namespace headway
