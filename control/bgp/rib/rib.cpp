#include "bgp/rib/rib.hpp"

#include <algorithm>

namespace headway::bgp {
namespace {

/// Whether a new ADD-PATH route replaces an older one of its peer. Path identifiers may change
/// between sessions (RFC 7911, 2), so a route of an earlier session is also matched by its content.
/// A scheduled route is matched only by its content: once its schedule runs, the peer could not
/// send it anew.
bool supersedes(const RibEntry& entry, const RibEntry& older) {
  if (older.session == entry.session) return older.path_id == entry.path_id;
  if (entry.attributes->has_same_content(*older.attributes)) return true;
  return older.path_id == entry.path_id && !older.attributes->end_of_schedule();
}

}  // namespace

void Rib::set(const Nlri& nlri, RibEntry entry, bool add_path) {
  const RouteFamily family = family_of(nlri);
  FamilyRib& rib = rib_of(family);
  Route& route = *rib.routes.try_emplace(nlri).first;
  auto& held = route.second;
  for (std::size_t i = held.size(); i-- > 0;) {
    if (held[i].peer() == entry.peer() && (!add_path || supersedes(entry, held[i]))) {
      remove(family, route, i);
    }
  }

  std::deque<Route*>& index = rib.by_peer[entry.peer()];
  entry.position = static_cast<std::uint32_t>(index.size());
  index.push_back(&route);
  count(family, nlri, entry, true);
  const auto order = [](const RibEntry& e) { return std::pair(e.peer(), e.path_id); };
  auto* const place = std::ranges::upper_bound(held, order(entry), {}, order);
  held.insert(place, std::move(entry));
  observer_(nlri, held);
}

void Rib::erase(const Nlri& nlri, const IpAddress& peer, std::uint32_t path_id, bool add_path) {
  revise(nlri, [&](const RibEntry& entry) {
    return entry.peer() != peer || (add_path && entry.path_id != path_id);
  });
}

void Rib::revise(const Nlri& nlri, const Revision& revision) {
  const RouteFamily family = family_of(nlri);
  Routes& routes = rib_of(family).routes;
  Route* route = routes.find(nlri);
  if (route == nullptr) return;
  auto& held = route->second;
  bool changed = false;
  for (std::size_t i = held.size(); i-- > 0;) {
    RibEntry revised = held[i];
    if (!revision(revised)) {
      remove(family, *route, i);
      changed = true;
    } else if (revised != held[i]) {
      count(family, nlri, held[i], false);
      held[i] = std::move(revised);
      count(family, nlri, held[i], true);
      changed = true;
    }
  }
  if (changed) observer_(nlri, held);
  if (held.empty()) routes.erase(nlri);
}

void Rib::remove(RouteFamily family, Route& route, std::size_t index) {
  const RibEntry& entry = route.second[index];
  count(family, route.first, entry, false);

  std::deque<Route*>& listed = rib_of(family).by_peer.at(entry.peer());
  const std::uint32_t gap = entry.position;
  for (RibEntry& moved : listed.back()->second) {
    if (moved.position == listed.size() - 1 && moved.peer() == entry.peer()) moved.position = gap;
  }
  listed[gap] = listed.back();
  listed.pop_back();
  route.second.erase(route.second.begin() + index);
}

void Rib::count(RouteFamily family, const Nlri& nlri, const RibEntry& entry, bool adding) {
  const auto change = [adding](std::size_t& number) { number = adding ? number + 1 : number - 1; };
  PeerCounts& peer = counts_[entry.peer()];
  RouteCount& sum = info(family).counted_as == CountedAs::kCandidatePath ? peer.paths : peer.routes;
  for (RouteCount* counted : {&peer.families.at(static_cast<std::size_t>(family)), &sum}) {
    change(counted->all);
    if (entry.is_stale()) change(counted->stale);
    if (entry.session == peer.session) change(counted->current);
  }
  if (entry.attributes->has_metrics()) change(peer.with_metrics);

  const auto until = entry.kept_by_schedule_until();
  if (until && adding) expiries_.emplace(*until, nlri);
  if (until && !adding) expiries_.erase(expiries_.find({*until, nlri}));
}

void Rib::end_session(const IpAddress& peer) {
  PeerCounts& counted = counts_[peer];
  ++counted.session;
  counted.paths.current = counted.routes.current = 0;
  for (RouteCount& family : counted.families) family.current = 0;
}

std::span<const RibEntry> Rib::entries(const Nlri& nlri) const {
  const Route* route = rib_of(family_of(nlri)).routes.find(nlri);
  if (route == nullptr) return {};
  return route->second;
}

const PeerCounts& Rib::counts(const IpAddress& peer) const {
  static constexpr PeerCounts kNone{};
  const auto counted = counts_.find(peer);
  return counted != counts_.end() ? counted->second : kNone;
}

Nlri Rib::nlri_at(const IpAddress& peer, RouteFamily family, std::size_t position) const {
  return rib_of(family).by_peer.at(peer).at(position)->first;
}

std::optional<Nlri> Rib::expired(Instant now) const {
  if (expiries_.empty() || expiries_.begin()->first > now) return std::nullopt;
  return expiries_.begin()->second;
}

}  // namespace headway::bgp
