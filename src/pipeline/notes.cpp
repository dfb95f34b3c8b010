#include "pipeline/notes.hpp"

#include "headway/journey.hpp"
#include "pipeline/affinity.hpp"
#include "pipeline/outer_writers.hpp"

namespace headway {
namespace {

Journey::WayOut way_through(const Burst& burst, const Edition& tables, Slot slot) {
  const NextHops& next_hops = tables.next_hops()[slot];
  return {.next_hops = slot,
          .next_hop = next_hops.members[burst.packets[0].hash.next_hop(next_hops.size)]};
}

}  // namespace

void note_lookup(const Burst& burst, const Edition& tables, Lookup table) {
  const IpAddress destination =
      burst.destinations[0].as_address(burst.ipv4.empty() ? Family::kIpv6 : Family::kIpv4);
  const auto [prefix, target] = tables.prefixes(table, destination.family).match(destination);
  if (target != Target{}) burst.journey->add(Journey::Matched{table, prefix, target});
}

void note_rule(const Burst& burst, const Classifier& classifier, std::size_t position) {
  burst.journey->add(Journey::RuleMatched{classifier.serial, position});
}

void note_policy(const Burst& burst, Slot policy, const Timeline& timeline) {
  Journey::Tried tried{.policy = policy, .timeline = timeline.serial};
  if (const Selection selection = timeline.at(burst.now.wall); selection.path != nullptr) {
    tried.path = selection.path - timeline.paths.data();
    tried.list = static_cast<std::size_t>(&selection.pick(burst.packets[0].hash.list()) -
                                          selection.path->encapsulations.data());
  }
  burst.journey->add(tried);
}

void note_placement(const Burst& burst, const Placement& placement) {
  const bool is_served = placement.instance != nullptr;
  burst.journey->add(Journey::Placed{placement.service->key,
                                     is_served ? placement.instance->tag : 0, placement.is_kept});
  if (is_served && placement.offer->policy) {
    note_policy(burst, placement.offer->policy.value_or(0), *placement.offer->timeline);
  }
}

void note_tunnel(const Burst& burst, const Edition& tables, bool is_tailored) {
  const Tailored outer(*burst.packets[0].encapsulation,
                       is_tailored ? burst.alterations[0] : Alteration{});
  Journey::WayOut way = way_through(burst, tables, outer.list.next_hops);
  const auto listed = std::span(outer.list.headers.segments).first(outer.list.shape.segments);
  std::ranges::reverse_copy(listed, way.segments.begin());
  way.segment_count = outer.changes.shape.segments;
  way.segments[way.segment_count - 1] = outer.changes.last;
  way.overhead = outer.changes.shape.size();
  burst.journey->way_out = way;
}

void note_next_hops(const Burst& burst, const Edition& tables, Slot next_hops) {
  burst.journey->way_out = way_through(burst, tables, next_hops);
}

}  // namespace headway
