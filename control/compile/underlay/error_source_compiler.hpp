// Gives each port the addresses from which its ICMP errors come (RFC 1812, 4.3.2.4; RFC 4443, 2.2).
#pragma once

#include <map>
#include <set>
#include <span>

#include "headway/dataplane/publisher.hpp"
#include "headway/dataplane/settings.hpp"
#include "model/headend.hpp"
#include "model/kernel_rib.hpp"

namespace headway {

class ErrorSourceCompiler {
 public:
  ErrorSourceCompiler(const KernelRib& kernel_rib, const Headend& headend,
                      std::span<const PortInfo> ports, Publisher& publisher);

  void route_changed(const Prefix& prefix);
  void publish();

 private:
  std::optional<IpAddress> lowest_on(int ifindex, Family family) const;

  const KernelRib& kernel_rib_;
  const Headend& headend_;
  std::span<const PortInfo> ports_;
  Publisher& publisher_;
  /// The host's routable addresses, with their interfaces, in both orders.
  std::set<std::pair<IpAddress, int>> by_address_;
  std::set<std::pair<int, IpAddress>> by_interface_;
};

}  // namespace headway
