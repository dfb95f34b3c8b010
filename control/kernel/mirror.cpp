#include "kernel/mirror.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>
#include <net/if.h>

#include <algorithm>

#include "base/log.hpp"

namespace headway {
namespace {

constexpr unsigned kGroups =
    RTMGRP_LINK | RTMGRP_NEIGH | RTMGRP_IPV4_IFADDR | RTMGRP_IPV4_ROUTE | RTMGRP_IPV6_ROUTE;
constexpr int kDatagramsPerTurn = 512;
constexpr std::chrono::milliseconds kRetry{200};

constexpr unsigned kHasAddress =
    NUD_PERMANENT | NUD_NOARP | NUD_REACHABLE | NUD_STALE | NUD_DELAY | NUD_PROBE;

bool is_from_linux(const RouteEntry& entry) { return entry.source != RouteEntry::Source::kConfig; }

}  // namespace

Mirror::Mirror(EventLoop& loop, Network& network, std::span<const PortInfo> ports)
    : network_(network),
      ports_(ports.begin(), ports.end()),
      notifications_(kGroups),
      requests_(0),
      retry_(loop),
      watcher_(loop, notifications_.descriptor(), [this] { read_notifications(); }) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].ifindex != 0) ports_by_ifindex_[ports[i].ifindex] = static_cast<PortIndex>(i);
  }
  read_everything();
}

void Mirror::refresh(const Neighbor& neighbor) {
  const int ifindex = ports_.at(neighbor.port).ifindex;
  if (ifindex == 0 || network_.is_configured(neighbor) || !network_.link(neighbor.port).up) return;
  // Other states need no help, and a permanent entry would lose its permanence.
  const auto known = neighbor_states_.find(neighbor);
  if (known == neighbor_states_.end() || (known->second & ~(NUD_STALE | NUD_FAILED)) == 0) {
    requests_.use_neighbor(ifindex, neighbor.address);
  }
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
  if (out_of_step_) read_everything();
}

void Mirror::read_everything() {
  // What is queued is older than the dumps, and may have gaps.
  while (notifications_.read([](const nlmsghdr&) {}) != NetlinkSocket::Read::kNothing) continue;
  const bool links = requests_.dump(RTM_GETLINK, [this](const nlmsghdr& m) { on_link(m); });
  const bool routes = read_all_routes();
  const bool neighbors = read_all_neighbors();
  out_of_step_ = false;
  if (!links || !routes || !neighbors) retry_.start(kRetry, [this] { read_everything(); });
}

bool Mirror::read_all_routes() {
  std::map<Prefix, std::vector<RouteEntry>> current;
  for (const auto& [prefix, entries] : network_.routes()) {
    std::ranges::remove_copy_if(entries, std::back_inserter(current[prefix]), is_from_linux);
  }
  const bool consistent = requests_.dump(RTM_GETROUTE, [&](const nlmsghdr& message) {
    if (const auto route = decode_route(message, ports_by_ifindex_)) {
      std::ranges::copy(route->entries, std::back_inserter(current[route->prefix]));
    }
  });
  for (auto& [prefix, entries] : current) network_.set_entries(prefix, std::move(entries));
  return consistent;
}

bool Mirror::read_all_neighbors() {
  const auto before = std::exchange(neighbor_states_, {});
  const bool consistent =
      requests_.dump(RTM_GETNEIGH, [this](const nlmsghdr& m) { on_neighbor(m); });
  for (const auto& [neighbor, state] : before) {
    if (!neighbor_states_.contains(neighbor)) network_.learn_neighbor(neighbor, std::nullopt);
  }
  return consistent;
}

void Mirror::on_notification(const nlmsghdr& message) {
  switch (message.nlmsg_type) {
    case RTM_NEWLINK:
    case RTM_DELLINK: return on_link(message);
    case RTM_NEWROUTE:
    case RTM_DELROUTE: return on_route(message);
    case RTM_NEWNEIGH:
    case RTM_DELNEIGH: return on_neighbor(message);
    case RTM_DELADDR:
      // Linux drops the IPv4 routes that depended on the address without a word.
      out_of_step_ = true;
      return;
    default: return;
  }
}

void Mirror::on_link(const nlmsghdr& message) {
  const auto& header = *static_cast<const ifinfomsg*>(mnl_nlmsg_get_payload(&message));
  if (header.ifi_family != AF_UNSPEC) return;
  // Likewise the IPv4 routes of any link that is set down; those of a multipath route come back.
  if ((header.ifi_change & IFF_UP) != 0) out_of_step_ = true;

  const auto port = ports_by_ifindex_.find(header.ifi_index);
  if (port == ports_by_ifindex_.end()) return;
  const NetlinkAttributes attributes(message, sizeof header);
  const Link old = network_.link(port->second);
  const std::uint32_t mtu = attributes.number(IFLA_MTU).value_or(old.mtu);
  const Link link{.mac = attributes.mac(IFLA_ADDRESS).value_or(old.mac),
                  .mtu = static_cast<std::uint16_t>(std::min<std::uint32_t>(mtu, kMaxMtu)),
                  .up = message.nlmsg_type == RTM_NEWLINK && (header.ifi_flags & IFF_RUNNING) != 0};
  if (link.up != old.up)
    log::info("port {} is {}", ports_[port->second].name, link.up ? "up" : "down");
  network_.set_link(port->second, link);
}

void Mirror::on_route(const nlmsghdr& message) {
  const auto route = decode_route(message, ports_by_ifindex_);
  if (!route) return;
  const bool adding = message.nlmsg_type == RTM_NEWROUTE;
  const bool replacing = adding && (message.nlmsg_flags & NLM_F_REPLACE) != 0;
  const RouteEntry& first = route->entries.front();

  std::vector<RouteEntry> entries = network_.entries(route->prefix);
  std::erase_if(entries, [&](const RouteEntry& entry) {
    return replacing ? entry.source == first.source && entry.metric == first.metric
                     : std::ranges::count(route->entries, entry) != 0;
  });
  if (adding) std::ranges::copy(route->entries, std::back_inserter(entries));
  network_.set_entries(route->prefix, std::move(entries));
}

void Mirror::on_neighbor(const nlmsghdr& message) {
  const auto& header = *static_cast<const ndmsg*>(mnl_nlmsg_get_payload(&message));
  const auto port = ports_by_ifindex_.find(header.ndm_ifindex);
  if (port == ports_by_ifindex_.end() || (header.ndm_flags & NTF_PROXY) != 0 ||
      (header.ndm_family != AF_INET && header.ndm_family != AF_INET6)) {
    return;
  }
  const NetlinkAttributes attributes(message, sizeof header);
  const auto address = attributes.address(NDA_DST);
  const auto mac = attributes.mac(NDA_LLADDR);
  if (!address || (mac && mac->is_group())) return;

  const Neighbor neighbor{*address, port->second};
  const bool exists = message.nlmsg_type == RTM_NEWNEIGH;
  if (exists) {
    neighbor_states_[neighbor] = header.ndm_state;
  } else {
    neighbor_states_.erase(neighbor);
  }
  network_.learn_neighbor(neighbor,
                          exists && (header.ndm_state & kHasAddress) != 0 ? mac : std::nullopt);
}

}  // namespace headway
