// The kernel RIB, the neighbor table and the links: Linux's, and what the configuration adds.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "base/change_set.hpp"
#include "base/expected.hpp"
#include "base/prefix_map.hpp"
#include "headway/fib/fib.hpp"

namespace headway {

struct Link {
  MacAddress mac;
  std::uint16_t mtu = 0;
  bool up = false;
  /// The index of the port's Linux interface, or 0.
  int ifindex = 0;

  bool operator==(const Link&) const = default;
};

struct Neighbor {
  IpAddress address;
  PortIndex port = 0;

  auto operator<=>(const Neighbor&) const = default;
};

/// One next hop of one route.
struct RouteEntry {
  /// Earlier sources win, whatever the metric.
  enum class Source : std::uint8_t { kLocalTable, kConfig, kMainTable };
  enum class Kind : std::uint8_t {
    kPort,     ///< Leaves by one of our ports.
    kForeign,  ///< Leaves by another interface or a tunnel, which only Linux can use.
    kLocal,    ///< For the host itself.
    kDiscard,
  };

  Source source = Source::kMainTable;
  std::uint32_t metric = 0;
  /// Among separate routes of one metric, the first wins. The next hops of one route share it.
  std::uint32_t position = 0;
  Kind kind = Kind::kPort;
  /// The PortIndex for kPort, otherwise the Linux interface's index.
  int link = 0;
  /// Absent if the destination is on the link.
  std::optional<IpAddress> via;
  /// Linux's nexthop object from which it came, or 0.
  std::uint32_t object = 0;
  /// For kLocal: whether it is neither a broadcast nor an anycast address.
  bool is_unicast_address = false;
  /// Whether it stands in for all of Linux's routes, where those cannot be known.
  bool is_assumed = false;

  auto operator<=>(const RouteEntry&) const = default;
};

/// The entries that win for one prefix. All are of one kind, and those of kPort have their link up.
using Route = std::vector<RouteEntry>;

/// Whether the route is to an address of this host.
inline bool is_local(Route route) {
  return !route.empty() && route.front().kind == RouteEntry::Kind::kLocal;
}

class KernelRib {
 public:
  /// Every link starts down.
  KernelRib(std::size_t ports, const Wake& wake);

  void set_link(PortIndex port, const Link& link);
  const Link& link(PortIndex port) const { return links_.at(port); }

  /// Every entry of a prefix, winning or not.
  std::vector<RouteEntry> entries(const Prefix& prefix) const;
  void set_entries(const Prefix& prefix, std::vector<RouteEntry> entries);
  const PrefixMap<std::vector<RouteEntry>>& routes() const { return routes_; }

  /// Empty if the prefix has no usable entry.
  Route route(const Prefix& prefix) const;
  /// The route of the longest usable prefix that holds `address`.
  Route lookup(const IpAddress& address) const;
  /// The neighbors through which our ports reach `address`, or why they cannot.
  Expected<std::vector<Neighbor>> resolve(const IpAddress& address) const;
  /// Whether no route but a default one holds `address`.
  bool has_only_default_route(const IpAddress& address) const;

  /// Call once, for the access ports of a host that has a core port.
  void set_outside_domain(PortIndex port) { outside_domain_.insert(port); }
  bool is_outside_domain(PortIndex port) const { return outside_domain_.contains(port); }

  /// A configured address wins over one that Linux has learned.
  void configure_neighbor(const Neighbor& neighbor, const std::optional<MacAddress>& mac);
  void learn_neighbor(const Neighbor& neighbor, const std::optional<MacAddress>& mac);
  /// A neighbor is silent from when Linux gives up on it until Linux learns or forgets it.
  void set_silent(const Neighbor& neighbor, bool is_silent);
  bool is_silent(const Neighbor& neighbor) const { return silent_.contains(neighbor); }
  std::optional<MacAddress> mac(const Neighbor& neighbor) const;
  bool is_configured(const Neighbor& neighbor) const { return configured_.contains(neighbor); }
  /// The addresses in `prefix` of neighbors whose MAC address is known.
  std::vector<IpAddress> neighbors_in(const Prefix& prefix) const;

  ChangeSet<PortIndex>& link_changes() { return link_changes_; }
  ChangeSet<Prefix>& route_changes() { return route_changes_; }
  ChangeSet<Neighbor>& neighbor_changes() { return neighbor_changes_; }

 private:
  Route winners(const std::vector<RouteEntry>& entries) const;

  std::vector<Link> links_;
  PrefixMap<std::vector<RouteEntry>> routes_;
  std::map<Neighbor, MacAddress> configured_;
  std::map<Neighbor, MacAddress> learned_;
  std::set<Neighbor> silent_;
  std::set<PortIndex> outside_domain_;
  ChangeSet<PortIndex> link_changes_;
  ChangeSet<Prefix> route_changes_;
  ChangeSet<Neighbor> neighbor_changes_;
};

}  // namespace headway
