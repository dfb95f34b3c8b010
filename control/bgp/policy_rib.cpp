#include "bgp/policy_rib.hpp"

#include <algorithm>

namespace headway::bgp {
namespace {

/// 0 for a path without schedules.
Instant end_of_last_window(const CandidatePath& path) {
  Instant end = 0;
  for (const Windows& windows : to_windows(path.all_schedules())) {
    if (windows.start != windows.end) end = std::max(end, windows.end);
  }
  return end;
}

}  // namespace

void PolicyRib::set(const PolicyNlri& nlri, const Rank& rank, Candidate candidate) {
  erase(nlri, rank.peer);
  Tally& tally = tallies_[rank.peer];
  ++tally.paths;
  if (candidate.stale_until) {
    ++tally.stale;
    expiries_.emplace(*candidate.stale_until, nlri, rank.peer);
  }
  routes_[nlri][rank.peer] = {rank, std::move(candidate)};
  select(nlri);
}

void PolicyRib::erase(const PolicyNlri& nlri, const IpAddress& peer) {
  const auto routes = routes_.find(nlri);
  if (routes == routes_.end()) return;
  const auto route = routes->second.extract(peer);
  if (route.empty()) return;

  Tally& tally = tallies_[peer];
  --tally.paths;
  if (const auto& until = route.mapped().candidate.stale_until) {
    --tally.stale;
    expiries_.erase({*until, nlri, peer});
  }
  if (routes->second.empty()) routes_.erase(routes);
  select(nlri);
}

bool PolicyRib::holds(const PolicyNlri& nlri, const Windows& windows) const {
  const auto routes = routes_.find(nlri);
  return routes != routes_.end() && std::ranges::any_of(routes->second, [&](const auto& route) {
           return std::ranges::count(to_windows(route.second.candidate.path->all_schedules()),
                                     windows) != 0;
         });
}

template <class Visit>
void PolicyRib::for_each_route(const IpAddress& peer, RouteFamily family, Visit visit) {
  if (tally(peer).paths == 0) return;
  for (auto next = routes_.begin(); next != routes_.end();) {
    const auto& [nlri, routes] = *next++;
    const auto route = routes.find(peer);
    // Copies, because the visitor may erase the originals.
    if (route != routes.end() && family_of(nlri) == family) {
      visit(PolicyNlri(nlri), Route(route->second));
    }
  }
}

void PolicyRib::lose(const IpAddress& peer, RouteFamily family, Instant limit, Instant now) {
  for_each_route(peer, family, [&](const PolicyNlri& nlri, Route route) {
    if (route.rank.stale) return;
    const Instant until = std::min(limit, end_of_last_window(*route.candidate.path));
    if (until <= now) return erase(nlri, peer);
    route.rank.stale = true;
    route.candidate.stale_until = until;
    set(nlri, route.rank, std::move(route.candidate));
  });
}

void PolicyRib::drop_stale(const IpAddress& peer, RouteFamily family) {
  for_each_route(peer, family, [&](const PolicyNlri& nlri, const Route& route) {
    if (route.rank.stale) erase(nlri, peer);
  });
}

void PolicyRib::expire(Instant now) {
  while (!expiries_.empty()) {
    const auto [until, nlri, peer] = *expiries_.begin();
    if (until > now) break;
    erase(nlri, peer);
  }
}

PolicyRib::Tally PolicyRib::tally(const IpAddress& peer) const {
  const auto tally = tallies_.find(peer);
  return tally != tallies_.end() ? tally->second : Tally{};
}

void PolicyRib::select(const PolicyNlri& nlri) {
  const auto routes = routes_.find(nlri);
  if (routes == routes_.end()) return store_.erase(nlri.policy, Origin::kBgp, nlri.distinguisher);
  std::vector<Rank> ranks;
  for (const auto& [peer, route] : routes->second) ranks.push_back(route.rank);
  store_.set(nlri.policy, routes->second.at(ranks[best_path(ranks)].peer).candidate);
}

}  // namespace headway::bgp
