#include "kernel/mirror.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>
#include <poll.h>

#include <algorithm>

#include "base/log.hpp"
#include "base/text.hpp"

namespace headway {
namespace {

constexpr unsigned kGroups = RTMGRP_LINK | RTMGRP_NEIGH | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE |
                             RTMGRP_IPV6_ROUTE | 1U << (RTNLGRP_NEXTHOP - 1);
constexpr int kDatagramsPerTurn = 512;
constexpr std::chrono::milliseconds kRetry{200};
/// Resolving gateways blocks BGP, whose hold time may be as short as 3 s.
constexpr std::chrono::milliseconds kLongestResolution{500};

bool have_one_metric(const RouteEntry& a, const RouteEntry& b) {
  return a.source == b.source && a.metric == b.metric;
}

const ifinfomsg& link_header(const nlmsghdr& message) {
  return *static_cast<const ifinfomsg*>(mnl_nlmsg_get_payload(&message));
}

bool is_from_linux(const RouteEntry& entry) { return entry.source != RouteEntry::Source::kConfig; }

}  // namespace

Mirror::Mirror(EventLoop& loop, KernelRib& kernel_rib, std::span<const PortInfo> ports,
               DataplaneHealth& health, Alarms& alarms)
    : kernel_rib_(kernel_rib),
      health_(health),
      alarms_(alarms),
      ports_(ports.begin(), ports.end()),
      notifications_(kGroups),
      requests_(0),
      neighbors_(kernel_rib, ports_, ports_by_ifindex_, requests_),
      retry_(loop),
      watcher_(loop, notifications_.descriptor(), [this] { read_notifications(); }) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].ifindex != 0) ports_by_ifindex_[ports[i].ifindex] = static_cast<PortIndex>(i);
  }
  read_everything();
}

void Mirror::read_notifications() {
  for (int i = 0; i < kDatagramsPerTurn && !out_of_step_; ++i) {
    const auto result = notifications_.read([this](const nlmsghdr& m) { on_notification(m); });
    if (result == NetlinkSocket::Read::kNothing) break;
    if (result == NetlinkSocket::Read::kOverrun) {
      log::warn("netlink notifications were lost; reading Linux's tables again");
      out_of_step_ = true;
    }
  }
  // Linux changes or drops the routes of a nexthop object without a notification.
  if (out_of_step_ || any_route_uses(std::exchange(changed_objects_, {}))) read_everything();
  recover_ports();
}

void Mirror::resolve(std::vector<Neighbor> gateways) {
  using std::chrono::steady_clock;
  for (const Neighbor& gateway : gateways) neighbors_.refresh(gateway);
  for (const auto deadline = steady_clock::now() + kLongestResolution;; read_notifications()) {
    std::erase_if(gateways, [this](const Neighbor& gateway) {
      return kernel_rib_.mac(gateway) || !neighbors_.can_resolve(gateway);
    });
    const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - steady_clock::now());
    // A link failure must not wait for neighbor resolution.
    if (gateways.empty() || left.count() <= 0 || !kernel_rib_.link_changes().empty()) break;
    pollfd answers{notifications_.descriptor(), POLLIN, 0};
    poll(&answers, 1, static_cast<int>(left.count()));
  }
  for (const auto& [address, port] : gateways) {
    log::warn("the gateway {} on port {} has not answered yet", address, ports_[port].name);
  }
}

void Mirror::tick() {
  neighbors_.tick();
  recover_ports();
}

void Mirror::recover_ports() {
  constexpr const char* kAlarm = "port_lost";
  if (lost_ports_.empty()) return;
  std::vector<std::string> reasons;
  const std::size_t lost = lost_ports_.size();
  // The set is ordered, so a VLAN reopens after its parent.
  for (const PortIndex port : std::exchange(lost_ports_, {})) {
    try {
      ports_[port].ifindex = health_.reopen(port);
      ports_by_ifindex_[ports_[port].ifindex] = port;
      log::info("port {} has an interface again", ports_[port].name);
    } catch (const std::runtime_error& error) {
      lost_ports_.insert(port);
      reasons.push_back(fmt::format("port {}: {}", ports_[port].name, error.what()));
    }
  }
  if (reasons.empty()) {
    alarms_.clear(kAlarm);
  } else {
    alarms_.raise(kAlarm, joined(reasons, "; "));
  }
  if (reasons.size() != lost) read_everything();
}

void Mirror::read_everything() {
  // Queued notifications are older than the dumps, and some may have been lost.
  const auto note_deletion = [this](const nlmsghdr& message) {
    if (message.nlmsg_type == RTM_DELLINK) on_notification(message);
  };
  while (notifications_.read(note_deletion) != NetlinkSocket::Read::kNothing) continue;
  const bool links = read_all_links();
  const bool objects = read_all_objects();
  const bool routes = read_all_routes();
  const bool neighbors = neighbors_.read_all();
  out_of_step_ = false;
  if (links && objects && routes && neighbors) return;
  retry_.start(kRetry, [this] { read_everything(); });
}

bool Mirror::read_all_links() {
  PortsByIfindex gone = ports_by_ifindex_;
  // A deleted interface counts as lost even if a new one has its index.
  const std::set<int> deleted = std::exchange(deleted_links_, {});
  const bool consistent = requests_.dump(RTM_GETLINK, [&](const nlmsghdr& message) {
    const int ifindex = link_header(message).ifi_index;
    if (deleted.contains(ifindex) && gone.contains(ifindex)) return;
    gone.erase(ifindex);
    on_link(message);
  });
  if (!consistent) {
    deleted_links_ = deleted;
    return false;
  }
  for (const auto& [ifindex, port] : gone) {
    log::error("port {} has lost its interface", ports_[port].name);
    lost_ports_.insert(port);
    ports_with_xdp_.erase(port);
    running_links_.erase(ifindex);
    kernel_rib_.set_link(port, {});
    ports_by_ifindex_.erase(ifindex);
  }
  return true;
}

bool Mirror::read_all_routes() {
  std::map<Prefix, std::vector<RouteEntry>> current;
  for (const auto& [prefix, entries] : kernel_rib_.routes()) {
    std::ranges::remove_copy_if(entries, std::back_inserter(current[prefix]), is_from_linux);
  }
  const bool consistent = requests_.dump(RTM_GETROUTE, [&](const nlmsghdr& message) {
    const auto route = decode_route(message, ports_by_ifindex_, objects_);
    if (!route) return;
    std::vector<RouteEntry>& entries = current[route->prefix];
    const bool follows_twin = route->prefix.address.family == Family::kIpv4 && !entries.empty() &&
                              have_one_metric(entries.back(), route->entries.front());
    const std::uint32_t position = follows_twin ? entries.back().position + 1 : 0;
    for (const RouteEntry& entry : route->entries) entries.emplace_back(entry).position = position;
  });
  for (auto& [prefix, entries] : current) kernel_rib_.set_entries(prefix, std::move(entries));
  return consistent;
}

bool Mirror::read_all_objects() {
  objects_ = {};
  changed_objects_.clear();
  return requests_.dump(RTM_GETNEXTHOP, [this](const nlmsghdr& m) { objects_.follow(m); });
}

bool Mirror::any_route_uses(const std::set<std::uint32_t>& objects) const {
  if (objects.empty()) return false;
  const auto uses = [&](const RouteEntry& entry) { return objects.contains(entry.object); };
  return std::ranges::any_of(kernel_rib_.routes(), [&](const auto& route) {
    return std::ranges::any_of(route.second, uses);
  });
}

void Mirror::on_notification(const nlmsghdr& message) {
  switch (message.nlmsg_type) {
    case RTM_NEWLINK: return on_link(message);
    case RTM_NEWROUTE:
    case RTM_DELROUTE: return on_route(message);
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH: return neighbors_.follow(message);
    case RTM_NEWNEXTHOP:
    case RTM_DELNEXTHOP: return changed_objects_.merge(objects_.follow(message));
    case RTM_DELLINK:
      // A bridge also sends RTM_DELLINK, with AF_BRIDGE, for a member that only leaves it.
      if (link_header(message).ifi_family == AF_UNSPEC) {
        deleted_links_.insert(link_header(message).ifi_index);
      }
      [[fallthrough]];
    case RTM_DELADDR:
      // Linux drops or changes the dependent routes without a notification.
      out_of_step_ = true;
      return;
    default: return;
  }
}

void Mirror::on_link(const nlmsghdr& message) {
  const ifinfomsg& header = link_header(message);
  if (header.ifi_family != AF_UNSPEC) return;
  const bool running = (header.ifi_flags & IFF_RUNNING) != 0;
  // When a link goes down, Linux drops its IPv4 routes and nexthop objects without a notification.
  const bool stopped = !running && running_links_.erase(header.ifi_index) != 0;
  if (running) running_links_.insert(header.ifi_index);
  if (stopped || (!running && (header.ifi_change & IFF_UP) != 0)) out_of_step_ = true;

  const auto port = ports_by_ifindex_.find(header.ifi_index);
  if (port == ports_by_ifindex_.end()) return;
  const NetlinkAttributes attributes(message, sizeof header);
  if (NetlinkAttributes(attributes.bytes(IFLA_XDP)).has(IFLA_XDP_PROG_ID)) {
    ports_with_xdp_.insert(port->second);
  } else if (ports_with_xdp_.erase(port->second) != 0) {
    log::error("port {} has lost its XDP program; restart headwayd to use it again",
               ports_[port->second].name);
  }
  const Link old = kernel_rib_.link(port->second);
  const std::uint32_t mtu = attributes.number(IFLA_MTU).value_or(old.mtu);
  const std::uint32_t largest = ports_[port->second].largest_mtu;
  if (std::exchange(mtus_[port->second], mtu) != mtu && mtu > largest) {
    log::warn("port {} takes packets of up to {} octets, not {}; see its mtu key",
              ports_[port->second].name, largest, mtu);
  }
  const Link link{.mac = attributes.mac(IFLA_ADDRESS).value_or(old.mac),
                  .mtu = static_cast<std::uint16_t>(std::min(mtu, largest)),
                  .up = running,
                  .ifindex = header.ifi_index};
  if (link.up != old.up) {
    log::info("port {} is {}", ports_[port->second].name, link.up ? "up" : "down");
  }
  kernel_rib_.set_link(port->second, link);
}

void Mirror::on_route(const nlmsghdr& message) {
  const auto route = decode_route(message, ports_by_ifindex_, objects_);
  if (!route) return;
  const bool adding = message.nlmsg_type == RTM_NEWROUTE;
  const bool replacing = adding && (message.nlmsg_flags & NLM_F_REPLACE) != 0;
  const RouteEntry& first = route->entries.front();

  std::vector<RouteEntry> entries = kernel_rib_.entries(route->prefix);
  // Of IPv4 routes with one metric the first wins, and only a dump tells their order.
  const bool has_twin = adding && (message.nlmsg_flags & (NLM_F_EXCL | NLM_F_REPLACE)) == 0;
  if (route->prefix.address.family == Family::kIpv4 &&
      (has_twin || std::ranges::any_of(entries, &RouteEntry::position))) {
    out_of_step_ = true;
    return;
  }
  std::erase_if(entries, [&](const RouteEntry& entry) {
    if (replacing || (first.object != 0 && entry.object == first.object)) {
      return have_one_metric(entry, first);
    }
    return std::ranges::count(route->entries, entry) != 0;
  });
  if (adding) std::ranges::copy(route->entries, std::back_inserter(entries));
  kernel_rib_.set_entries(route->prefix, std::move(entries));
}

}  // namespace headway
