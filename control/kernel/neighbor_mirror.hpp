// Follows Linux's neighbors on our ports, and has Linux look after those that the workers use.
//
// Linux sees none of the workers' packets, so it takes a busy neighbor for an idle one and may
// discard its entry. The MAC address therefore stays in use for a few seconds more, in which Linux
// is asked again. It goes at once only when Linux has asked the neighbor and had no answer.
#pragma once

#include <map>
#include <span>

#include "headway/dataplane/settings.hpp"
#include "kernel/netlink.hpp"
#include "kernel/route_message.hpp"

namespace headway {

class NeighborMirror {
 public:
  NeighborMirror(KernelRib& kernel_rib, std::span<const PortInfo> ports,
                 const PortsByIfindex& ports_by_ifindex, NetlinkSocket& requests)
      : kernel_rib_(kernel_rib),
        ports_(ports),
        ports_by_ifindex_(ports_by_ifindex),
        requests_(requests) {}

  /// Takes RTM_NEWNEIGH or RTM_DELNEIGH.
  void follow(const nlmsghdr& message);
  /// Returns as NetlinkSocket::dump().
  bool read_all();

  /// Whether it is Linux's to resolve, on a link that is up.
  bool can_resolve(const Neighbor& neighbor) const;
  /// Has Linux resolve the neighbor, or confirm it if it has grown stale.
  void refresh(const Neighbor& neighbor);
  /// Call once a second.
  void tick();

 private:
  void doubt(const Neighbor& neighbor);

  KernelRib& kernel_rib_;
  std::span<const PortInfo> ports_;
  const PortsByIfindex& ports_by_ifindex_;
  NetlinkSocket& requests_;
  /// Linux's NUD_ state of each.
  std::map<Neighbor, std::uint16_t> states_;
  /// Those whose address Linux has discarded, with the ticks for which we still keep it.
  std::map<Neighbor, int> doubted_;
};

}  // namespace headway
