// One BGP path in a RIB, and the attributes that it shares with the other routes of its UPDATE.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <utility>
#include <vector>

#include "bgp/route/best_path.hpp"
#include "bgp/wire/extended_community.hpp"

namespace headway::bgp {

/// The attributes that routes of every family have. Each family derives its own type.
struct RouteAttributes {
  RouteAttributes() = default;
  RouteAttributes(const RouteAttributes&) = delete;
  RouteAttributes& operator=(const RouteAttributes&) = delete;
  virtual ~RouteAttributes() = default;

  /// Whether `other`, which is of the same family, forwards in the same way.
  virtual bool has_same_content(const RouteAttributes& other) const = 0;
  /// The end of the route's last window. Nothing for a route without schedules.
  virtual std::optional<Instant> end_of_schedule() const { return std::nullopt; }
  virtual bool has_metrics() const { return false; }
  /// What the operator should be warned of, although the route is used.
  virtual std::span<const std::string> warnings() const { return {}; }

  Rank rank;
  ExtendedCommunities extended_communities;
  Instant received;
};

/// A full table has a million entries, so their size matters.
class RibEntry {
 public:
  RibEntry(std::shared_ptr<const RouteAttributes> shared, std::uint32_t id, std::uint32_t number)
      : attributes(std::move(shared)), path_id(id), session(number) {}

  const IpAddress& peer() const { return attributes->rank.peer; }

  /// `Derived` must be the type that the entry's family makes.
  template <class Derived>
  const Derived& attributes_as() const {
    return static_cast<const Derived&>(*attributes);
  }

  /// A stale entry has outlived its session. It stays while its schedule or a graceful restart
  /// keeps it.
  bool is_stale() const { return schedule_expiry_ != 0 || kept_by_graceful_restart; }
  std::optional<Instant> kept_by_schedule_until() const {
    return schedule_expiry_ != 0 ? std::optional(from_unix_time(schedule_expiry_)) : std::nullopt;
  }
  void keep_by_schedule_until(const std::optional<Instant>& time) {
    schedule_expiry_ = time ? std::max<std::uint64_t>(to_unix_time(*time), 1) : 0;
  }

  bool operator==(const RibEntry&) const = default;

  std::shared_ptr<const RouteAttributes> attributes;
  std::uint32_t path_id;
  /// Counts the peer's sessions from 1. A route from the state file has 0.
  std::uint32_t session;
  /// The entry's place in the RIB's index of its peer's routes. Only the RIB sets it.
  std::uint32_t position = 0;
  bool kept_by_graceful_restart = false;

 private:
  /// In Unix time, as in the state file, or 0 for none. An optional Instant would take four times
  /// the room.
  std::uint64_t schedule_expiry_ = 0;
};

/// Offers `take` the entries, best first, for as long as it returns true.
template <class Take>
void in_order_of_rank(std::span<const RibEntry> entries, Take take) {
  std::vector<const RibEntry*> left;
  std::vector<Rank> ranks;
  for (const RibEntry& entry : entries) {
    left.push_back(&entry);
    // RFC 4724, 4.2: a route that only graceful restart keeps loses no rank.
    ranks.emplace_back(entry.attributes->rank).stale = entry.kept_by_schedule_until().has_value();
  }
  while (!left.empty()) {
    const std::size_t best = best_path(ranks);
    if (!take(*left[best])) return;
    left.erase(left.begin() + static_cast<std::ptrdiff_t>(best));
    ranks.erase(ranks.begin() + static_cast<std::ptrdiff_t>(best));
  }
}

}  // namespace headway::bgp
