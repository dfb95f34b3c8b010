#include "trace/packet_trace.hpp"

#include "headway/dataplane/packet_trace.hpp"
#include "packet/outer_writers.hpp"
#include "stages/cats/affinity.hpp"

namespace headway {
namespace {

PacketTrace::Egress egress_through(const Burst& burst, const Generation& tables, Slot slot) {
  const NextHopGroup& next_hops = tables.next_hops()[slot];
  return {.next_hops = slot,
          .next_hop = next_hops.members[burst.packets[0].hash.next_hop(next_hops.size)]};
}

}  // namespace

void note_lookup(const Burst& burst, const Generation& tables, TableKind table) {
  const IpAddress destination =
      burst.destinations[0].as_address(burst.ipv4.empty() ? Family::kIpv6 : Family::kIpv4);
  const auto [prefix, result] = tables.prefixes(table, destination.family).match(destination);
  if (result != FibResult{}) burst.trace->add(PacketTrace::Matched{table, prefix, result});
}

void note_rule(const Burst& burst, const Classifier& classifier, std::size_t position) {
  burst.trace->add(PacketTrace::RuleMatched{classifier.serial, position});
}

void note_policy(const Burst& burst, Slot policy, const Timeline& timeline) {
  PacketTrace::Tried tried{.policy = policy, .timeline = timeline.serial};
  if (const Selection selection = timeline.at(burst.now.wall); selection.path != nullptr) {
    tried.path = selection.path - timeline.paths.data();
    tried.list = static_cast<std::size_t>(&selection.pick(burst.packets[0].hash.list()) -
                                          selection.path->encapsulations.data());
  }
  burst.trace->add(tried);
}

void note_placement(const Burst& burst, const Placement& placement) {
  const bool is_served = placement.instance != nullptr;
  burst.trace->add(PacketTrace::Placed{placement.service->tag,
                                       is_served ? placement.instance->tag : 0, placement.is_kept});
  if (is_served && placement.path->policy) {
    note_policy(burst, placement.path->policy.value_or(0), *placement.path->timeline);
  }
}

void note_tunnel(const Burst& burst, const Generation& tables, bool is_appended) {
  const AppendingWriter outer(*burst.packets[0].encapsulation,
                              is_appended ? burst.appends[0] : SidAppend{});
  PacketTrace::Egress way = egress_through(burst, tables, outer.list.next_hops);
  const auto listed = std::span(outer.list.headers.segments).first(outer.list.shape.segments);
  std::ranges::reverse_copy(listed, way.segments.begin());
  way.segment_count = outer.changes.shape.segments;
  way.segments[way.segment_count - 1] = outer.changes.last;
  way.overhead = outer.changes.shape.size();
  burst.trace->egress = way;
}

void note_next_hops(const Burst& burst, const Generation& tables, Slot next_hops) {
  burst.trace->egress = egress_through(burst, tables, next_hops);
}

}  // namespace headway
