// Follows Linux's neighbors on our ports, and has Linux look after those that the workers use.
//
// Linux sees none of the workers' packets, so it takes a busy neighbor for an idle one and may
// discard its entry. The MAC address therefore stays in use for a few seconds more, in which Linux
// is asked again. The address is removed at once only if Linux's probes went unanswered.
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
  /// Dumps the neighbor table. Returns false if the dump may have missed entries.
  bool read_all();

  /// Whether Linux is in charge of resolving the neighbor, and its link is up.
  bool can_resolve(const Neighbor& neighbor) const;
  /// Has Linux resolve the neighbor, or confirm it if it has grown stale.
  void refresh(const Neighbor& neighbor);
  /// Has Linux solicit an unresolved neighbor at once.
  void ask_now(const Neighbor& neighbor);
  /// Call once a second.
  void tick();

 private:
  void doubt(const Neighbor& neighbor);

  KernelRib& kernel_rib_;
  std::span<const PortInfo> ports_;
  const PortsByIfindex& ports_by_ifindex_;
  NetlinkSocket& requests_;
  /// Each neighbor's NUD_ state in Linux.
  std::map<Neighbor, std::uint16_t> states_;
  /// The neighbors whose MAC address Linux has discarded, and for how many more ticks we keep it.
  std::map<Neighbor, int> doubted_;
};

}  // namespace headway
