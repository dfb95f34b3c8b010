#include "model/kernel_rib.hpp"

#include <algorithm>
#include <tuple>
#include <utility>

#include "base/text.hpp"

namespace headway {

KernelRib::KernelRib(std::size_t ports, const Wake& wake)
    : links_(ports), link_changes_(wake), route_changes_(wake), neighbor_changes_(wake) {}

void KernelRib::set_link(PortIndex port, const Link& link) {
  const Link old = std::exchange(links_.at(port), link);
  if (old != link) link_changes_.add(port);
  if (old.up == link.up) return;
  // Linux keeps the routes of a link that has lost its carrier, and sends no word about them.
  const auto uses_port = [&](const RouteEntry& entry) {
    return entry.kind == RouteEntry::Kind::kPort && std::cmp_equal(entry.link, port);
  };
  for (const auto& [prefix, entries] : routes_) {
    if (std::ranges::any_of(entries, uses_port)) route_changes_.add(prefix);
  }
}

std::vector<RouteEntry> KernelRib::entries(const Prefix& prefix) const {
  const auto* entries = routes_.find(prefix);
  return entries != nullptr ? *entries : std::vector<RouteEntry>{};
}

void KernelRib::set_entries(const Prefix& prefix, std::vector<RouteEntry> entries) {
  std::ranges::sort(entries);
  entries.erase(std::ranges::unique(entries).begin(), entries.end());
  if (entries == this->entries(prefix)) return;
  if (entries.empty()) {
    routes_.erase(prefix);
  } else {
    routes_[prefix] = std::move(entries);
  }
  route_changes_.add(prefix);
}

Route KernelRib::winners(const std::vector<RouteEntry>& entries) const {
  const auto rank = [](const RouteEntry& e) {
    return std::tuple(e.source, e.metric, e.position, e.kind);
  };
  Route route;
  for (const RouteEntry& entry : entries) {
    if (!route.empty() && rank(entry) != rank(route.front())) break;
    if (entry.kind != RouteEntry::Kind::kPort || link(static_cast<PortIndex>(entry.link)).up) {
      route.push_back(entry);
    }
  }
  return route;
}

Route KernelRib::route(const Prefix& prefix) const {
  const auto* entries = routes_.find(prefix);
  return entries != nullptr ? winners(*entries) : Route{};
}

Route KernelRib::lookup(const IpAddress& address) const {
  Route route;
  routes_.find_covering(Prefix::host(address), [&](const auto& entries) {
    route = winners(entries);
    return !route.empty();
  });
  return route;
}

Expected<std::vector<Neighbor>> KernelRib::resolve(const IpAddress& address) const {
  const Route route = lookup(address);
  if (route.empty()) return fail("no route to {}", address);
  switch (route.front().kind) {
    case RouteEntry::Kind::kForeign:
      return fail("the route to {} does not leave by a port", address);
    case RouteEntry::Kind::kLocal: return fail("{} is an address of this host", address);
    case RouteEntry::Kind::kDiscard: return fail("the route to {} discards packets", address);
    case RouteEntry::Kind::kPort: break;
  }
  std::vector<Neighbor> neighbors;
  for (const RouteEntry& entry : route) {
    neighbors.push_back({entry.via.value_or(address), static_cast<PortIndex>(entry.link)});
  }
  return neighbors;
}

bool KernelRib::has_only_default_route(const IpAddress& address) const {
  const auto* defaults = routes_.find({{address.family, {}}, 0});
  bool is_default = false;
  routes_.find_covering(Prefix::host(address), [&](const auto& entries) {
    const Route route = winners(entries);
    is_default = !route.empty() && &entries == defaults && !route.front().is_assumed;
    return !route.empty();
  });
  return is_default;
}

void KernelRib::set_silent(const Neighbor& neighbor, bool is_silent) {
  if (!is_silent) {
    silent_.erase(neighbor);
  } else if (silent_.insert(neighbor).second) {
    neighbor_changes_.add(neighbor);
  }
}

void KernelRib::configure_neighbor(const Neighbor& neighbor, const std::optional<MacAddress>& mac) {
  if (mac) {
    configured_[neighbor] = *mac;
  } else {
    configured_.erase(neighbor);
  }
  neighbor_changes_.add(neighbor);
}

void KernelRib::learn_neighbor(const Neighbor& neighbor, const std::optional<MacAddress>& mac) {
  const auto old = this->mac(neighbor);
  if (mac) {
    learned_[neighbor] = *mac;
  } else {
    learned_.erase(neighbor);
  }
  if (this->mac(neighbor) != old) neighbor_changes_.add(neighbor);
}

std::optional<MacAddress> KernelRib::mac(const Neighbor& neighbor) const {
  for (const auto* table : {&configured_, &learned_}) {
    if (const auto found = table->find(neighbor); found != table->end()) return found->second;
  }
  return std::nullopt;
}

std::vector<IpAddress> KernelRib::neighbors_in(const Prefix& prefix) const {
  std::vector<IpAddress> addresses;
  for (const auto* table : {&configured_, &learned_}) {
    for (auto entry = table->lower_bound({prefix.address, 0});
         entry != table->end() && prefix.contains(entry->first.address); ++entry) {
      addresses.push_back(entry->first.address);
    }
  }
  return addresses;
}

}  // namespace headway
