// Keeps a KernelRib equal to Linux's tables by following netlink notifications. After an overrun,
// or a change whose consequences Linux does not report, the mirror dumps all tables again and
// applies the difference.
#pragma once

#include <map>
#include <set>
#include <span>

#include "base/alarms.hpp"
#include "base/event_loop.hpp"
#include "headway/dataplane/health.hpp"
#include "headway/dataplane/settings.hpp"
#include "kernel/neighbor_mirror.hpp"
#include "kernel/netlink.hpp"
#include "kernel/route_message.hpp"

namespace headway {

class Mirror {
 public:
  /// `kernel_rib` is up to date on return. Throws if netlink fails.
  Mirror(EventLoop& loop, KernelRib& kernel_rib, std::span<const PortInfo> ports,
         DataplaneHealth& health, Alarms& alarms);

  NeighborMirror& neighbors() { return neighbors_; }
  /// Asks Linux to resolve the gateways, and waits up to half a second for the answers.
  void resolve(std::vector<Neighbor> gateways);
  /// Call once a second.
  void tick();

 private:
  void read_notifications();
  void read_everything();
  void recover_ports();
  bool read_all_links();
  bool read_all_routes();
  bool read_all_objects();
  bool any_route_uses(const std::set<std::uint32_t>& objects) const;

  void on_notification(const nlmsghdr& message);
  void on_link(const nlmsghdr& message);
  void on_route(const nlmsghdr& message);

  KernelRib& kernel_rib_;
  DataplaneHealth& health_;
  Alarms& alarms_;
  std::vector<PortInfo> ports_;
  PortsByIfindex ports_by_ifindex_;
  NetlinkSocket notifications_;
  NetlinkSocket requests_;
  NeighborMirror neighbors_;
  NexthopObjects objects_;
  /// The nexthop objects that have changed or been deleted in this turn of the loop.
  std::set<std::uint32_t> changed_objects_;
  std::set<int> running_links_;
  std::set<int> deleted_links_;
  std::set<PortIndex> ports_with_xdp_;
  /// The ports whose Linux interface has been deleted.
  std::set<PortIndex> lost_ports_;
  /// Each interface's MTU in Linux, which may exceed what its port supports.
  std::map<PortIndex, std::uint32_t> mtus_;
  bool out_of_step_ = false;
  Timer retry_;
  ReadWatcher watcher_;
};

}  // namespace headway
