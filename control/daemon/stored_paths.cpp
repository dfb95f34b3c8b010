#include "daemon/stored_paths.hpp"

#include <memory>
#include <utility>

#include "bgp/family/sr_policy.hpp"

namespace headway {

std::optional<LearnedPaths> to_learned_paths(const bgp::Nlri& nlri,
                                             std::span<const bgp::RibEntry> entries) {
  const auto* key = std::get_if<bgp::PolicyNlri>(&nlri);
  if (key == nullptr) return std::nullopt;
  LearnedPaths learned{key->policy, key->distinguisher, {}};
  for (const bgp::RibEntry& entry : entries) {
    const auto& attributes = entry.attributes_as<bgp::PolicyAttributes>();
    const bgp::Rank& rank = attributes.rank;
    LearnedRoute route{.peer = rank.peer,
                       .router_id = rank.router_id,
                       .local_pref = rank.local_pref,
                       .as_path_length = rank.as_path_length,
                       .neighbor_as = rank.neighbor_as,
                       .med = rank.med,
                       .cluster_list_length = rank.cluster_list_length,
                       .origin = rank.origin,
                       .internal = rank.internal,
                       .received = attributes.received,
                       .path = attributes.path,
                       .originator = attributes.originator};
    learned.paths.push_back({std::move(route), entry.path_id, entry.kept_by_schedule_until()});
  }
  return learned;
}

bgp::RibEntry to_rib_entry(const LearnedPath& learned) {
  const LearnedRoute& route = learned.route;
  auto attributes = std::make_shared<bgp::PolicyAttributes>();
  attributes->rank = {.peer = route.peer,
                      .router_id = route.router_id,
                      .local_pref = route.local_pref,
                      .as_path_length = route.as_path_length,
                      .neighbor_as = route.neighbor_as,
                      .med = route.med,
                      .cluster_list_length = route.cluster_list_length,
                      .origin = route.origin,
                      .internal = route.internal};
  attributes->received = route.received;
  attributes->path = route.path;
  attributes->originator = route.originator;
  bgp::RibEntry entry(std::move(attributes), learned.path_id, 0);
  entry.keep_by_schedule_until(learned.stale_until);
  return entry;
}

}  // namespace headway
