#include "bgp/route/best_path.hpp"

#include <algorithm>
#include <map>
#include <tuple>

namespace headway::bgp {
namespace {

// The steps before and after the comparison of MEDs, as sort keys: lower is better.
auto before_med(const Rank& r) {
  return std::tuple(r.stale, ~r.local_pref, r.as_path_length, r.origin);
}
auto after_med(const Rank& r) {
  return std::tuple(r.internal, r.router_id, r.cluster_list_length, r.peer);
}

}  // namespace

Rank Rank::of(const Attributes& attributes, const SessionContext& session) {
  const bool has_as_path = attributes.as_path && !attributes.as_path->numbers.empty();
  return {.peer = session.peer.address,
          .router_id = router_id_of(attributes, session),
          .local_pref = attributes.local_pref,
          .as_path_length = has_as_path ? attributes.as_path->length : 0,
          .neighbor_as = has_as_path ? attributes.as_path->numbers.front() : session.peer.asn,
          .med = attributes.med,
          .cluster_list_length = attributes.cluster_list_length,
          .origin = attributes.origin.value_or(0),
          .internal = session.is_internal()};
}

std::size_t best_path(std::span<const Rank> routes) {
  if (routes.size() == 1) return 0;
  const auto leading = before_med(std::ranges::min(routes, {}, before_med));
  // MEDs compare only within a neighboring AS, so they cannot be part of a sort key.
  std::map<std::uint32_t, std::uint32_t> lowest_med;
  for (const Rank& route : routes) {
    if (before_med(route) != leading) continue;
    std::uint32_t& lowest = lowest_med.try_emplace(route.neighbor_as, route.med).first->second;
    lowest = std::min(lowest, route.med);
  }
  const auto is_in_the_running = [&](const Rank& route) {
    return before_med(route) == leading && route.med == lowest_med.at(route.neighbor_as);
  };
  const auto best = std::ranges::min_element(routes, {}, [&](const Rank& route) {
    return std::pair(!is_in_the_running(route), after_med(route));
  });
  return static_cast<std::size_t>(best - routes.begin());
}

}  // namespace headway::bgp
