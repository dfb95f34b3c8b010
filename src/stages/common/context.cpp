#include "stages/common/context.hpp"

namespace headway {

// Only the lookup of a single address gives the prefix that matched.
IndexSet Context::look_up_traced(TableKind kind, Burst& burst, IndexSet packets) const {
  for (const std::size_t i : packets) {
    const Family family = burst.ipv4.contains(i) ? Family::kIpv4 : Family::kIpv6;
    const auto [prefix, result] =
        fib().prefixes(kind, family).match(burst.destinations[i].as_address(family));
    burst.results[i] = result;
    if (result == FibResult{}) {
      packets.erase(i);
    } else {
      tracer.step(PacketTrace::Matched{kind, prefix, result});
    }
  }
  return packets;
}

Selection Context::selection_at(const Timeline& timeline, Instant now) const {
  if (const Interval* interval = timeline.find(now)) return interval->selection;
  count(PacketEvent::kOutsideTimeline);
  return select(timeline.paths, now);
}

}  // namespace headway
