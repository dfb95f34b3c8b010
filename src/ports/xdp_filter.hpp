// Our XDP program on one interface. DPDK's AF_XDP driver loads and attaches it; this class gives
// the driver the object file and then keeps the program's maps through libbpf.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <tuple>

#include "fib/fib.hpp"
#include "ports/descriptor.hpp"
#include "ports/linux_interface.hpp"
#include "ports/warn.hpp"
#include "ports/xdp/divert.h"

namespace headway {

class XdpFilter : public PortFilter {
 public:
  /// Throws if the interface runs an XDP program that is not ours. Changes nothing.
  XdpFilter(const LinuxInterface& interface, const DataplaneSettings& settings, Warn warn);

  /// Call for the interface's port and for each of its VLANs, before open_maps().
  void serve(PortIndex port, const PortSettings& settings);

  /// Where the driver can read the program.
  std::string object_path() const;

  /// Takes our program off the interface, where a killed daemon or an earlier device left it.
  /// Throws if the interface runs a foreign program.
  void detach() const;

  /// Call each time that the driver has attached the program. What the maps held is carried over.
  void open_maps();

  void assign(TableId table, TableKind kind, const Prefix& prefix, FibResult result) override;
  void set_mac(PortIndex port, const MacAddress& mac) override;
  void set_probe_ports(const ProbePorts& ports) override;

 private:
  /// An address, a UDP port, and how many of the port's bits count.
  using UdpPorts = std::tuple<Ipv6Address, std::uint16_t, unsigned>;

  void check_interface() const;
  void set_entry(std::uint8_t table, const Prefix& prefix, std::optional<bool> diverts) const;
  void set_entry(const UdpPorts& ports, std::optional<bool> diverts) const;
  void update(const DivertKey& key, std::optional<bool> diverts) const;
  void check_update(int result) const;

  const LinuxInterface& interface_;
  Ipv6Address tunnel_source_;
  Warn warn_;
  /// The tag of each port, or 0.
  std::map<PortIndex, std::uint32_t> tags_;
  /// The routing tables of those ports.
  std::set<TableId> tables_;
  bool has_access_ = false;
  bool has_core_ = false;
  /// With no core port anywhere, replies to probes may come by any port.
  bool is_every_port_access_;
  std::set<UdpPorts> probe_ports_;
  /// The ID of the XDP program that we attached last, or 0.
  std::uint32_t program_ = 0;
  Descriptor object_;
  Descriptor prefixes_;
  Descriptor port_macs_;
};

}  // namespace headway
