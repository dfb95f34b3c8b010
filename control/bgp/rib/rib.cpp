#include "bgp/rib/rib.hpp"

#include <algorithm>
#include <utility>

namespace headway::bgp {

namespace {

/// Path identifiers may change between sessions (RFC 7911, 2). So a route from an earlier one is
/// known by its content too, and a scheduled one, which may be hard to come by again, by that
/// alone.
bool supersedes(const RibEntry& entry, const RibEntry& other) {
  if (other.session == entry.session) return other.path_id == entry.path_id;
  const Learned& now = *entry.learned;
  const Learned& then = *other.learned;
  if (now.path ? *now.path == *then.path : *now.steering == *then.steering) return true;
  return other.path_id == entry.path_id && (!then.path || then.path->all_schedules().empty());
}

}  // namespace

void Rib::set(const Nlri& nlri, RibEntry entry, bool add_path) {
  Routes::Entry& route = *routes_.try_emplace(nlri).first;
  std::vector<RibEntry> entries = route.second;
  std::erase_if(entries, [&](const RibEntry& other) {
    return other.peer() == entry.peer() && (!add_path || supersedes(entry, other));
  });
  const auto order = [](const RibEntry& e) { return std::pair(e.peer(), e.path_id); };
  const auto place = std::ranges::upper_bound(entries, order(entry), {}, order);
  entries.insert(place, std::move(entry));
  replace(route, std::move(entries));
}

void Rib::erase(const Nlri& nlri, const IpAddress& peer, std::uint32_t path_id, bool add_path) {
  revise(nlri, [&](const RibEntry& entry) {
    return entry.peer() != peer || (add_path && entry.path_id != path_id);
  });
}

void Rib::revise(const Nlri& nlri, const Revision& revision) {
  Routes::Entry* route = routes_.find(nlri);
  if (route == nullptr) return;
  std::vector<RibEntry> entries;
  for (RibEntry entry : route->second) {
    if (revision(entry)) entries.push_back(std::move(entry));
  }
  if (entries != route->second) replace(*route, std::move(entries));
}

void Rib::replace(Routes::Entry& route, std::vector<RibEntry> entries) {
  auto& [nlri, current] = route;
  for (const RibEntry& entry : current) count(nlri, entry, false);
  current = std::move(entries);
  for (const RibEntry& entry : current) count(nlri, entry, true);
  observer_(nlri, current);
  if (current.empty()) routes_.erase(Nlri(nlri));
}

void Rib::count(const Nlri& nlri, const RibEntry& entry, bool adding) {
  const auto change = [adding](std::size_t& number) { number = adding ? number + 1 : number - 1; };
  Tally& tally = tallies_[entry.peer()];
  Count& of_kind = std::holds_alternative<PolicyNlri>(nlri) ? tally.policies : tally.prefixes;
  change(of_kind.all);
  if (entry.is_stale()) change(of_kind.stale);
  if (entry.session == tally.session) change(of_kind.current);
  if (entry.learned->report) change(tally.with_metrics);

  const auto& until = entry.kept_by_schedule_until;
  if (until && adding) expiries_.emplace(*until, nlri);
  if (until && !adding) expiries_.erase(expiries_.find({*until, nlri}));
}

void Rib::end_session(const IpAddress& peer) {
  Tally& tally = tallies_[peer];
  ++tally.session;
  tally.policies.current = tally.prefixes.current = 0;
}

std::span<const RibEntry> Rib::entries(const Nlri& nlri) const {
  const Routes::Entry* route = routes_.find(nlri);
  if (route == nullptr) return {};
  return route->second;
}

std::optional<Nlri> Rib::next(const Nlri& from, bool inclusive) const {
  const Routes::Entry* route = inclusive ? routes_.lower_bound(from) : routes_.upper_bound(from);
  if (route == nullptr) return std::nullopt;
  return route->first;
}

std::optional<Nlri> Rib::expired(Instant now) const {
  if (expiries_.empty() || expiries_.begin()->first > now) return std::nullopt;
  return expiries_.begin()->second;
}

Rib::Tally Rib::tally(const IpAddress& peer) const {
  const auto tally = tallies_.find(peer);
  return tally != tallies_.end() ? tally->second : Tally{};
}

}  // namespace headway::bgp
