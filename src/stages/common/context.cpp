#include "stages/common/context.hpp"

namespace headway {

IndexSet Context::look_up_slowly(TableKind kind, Burst& burst, IndexSet packets) const {
  if (!tracer.is_active()) {
    IndexSet matched;
    burst.for_each_table(packets, [&](TableId table, IndexSet together) {
      matched = matched | look_up_in(table, kind, burst, together, burst.results);
    });
    return matched;
  }
  // Only the lookup of a single address gives the prefix that matched.
  for (const std::size_t i : packets) {
    const Family family = burst.ipv4.contains(i) ? Family::kIpv4 : Family::kIpv6;
    const auto [prefix, result] = fib()
                                      .prefixes(burst.table_of(i), kind, family)
                                      .match(burst.destinations[i].as_address(family));
    burst.results[i] = result;
    if (result == FibResult{}) {
      packets.erase(i);
    } else {
      tracer.step(PacketTrace::Matched{burst.table_of(i), kind, prefix, result});
    }
  }
  return packets;
}

void Context::fill_policy(Slot slot, const Now& now) const {
  const Timeline& timeline = fib().timelines()[slot];
  const Interval* interval = timeline.find(now.wall);
  if (interval == nullptr) count(PacketEvent::kOutsideTimeline);
  const auto [selection, until] = timeline.decide(moment(now));
  PolicyCacheEntry& cached = cache.fill_policy(slot, timeline.holds_from(now.wall));
  cached.until = shortened(until);
  cached.only_until = {};
  cached.selection = selection;
  cached.timeline = &timeline;
  if (selection.lists.size() == 1 && !selection.waits && cached.line == 0) {
    cached.only_until = cached.until;
    cached.only = selection.pick(0);
  }
}

}  // namespace headway
