#include "pipeline/policy_cursors.hpp"

namespace headway {
namespace {

/// Up to here, fetching cursors ahead costs more than it saves.
constexpr std::size_t kCursorsInCache = 2048;

}  // namespace

void PolicyCursors::forget_outdated(Instant now) {
  const auto forget = [this](std::size_t slot) {
    if (slot < used_) cursors_[slot].only_until = cursors_[slot].until = 0;
  };
  // A cursor knows only when its interval ends, so none outlives a step back of the clock.
  const bool stepped_back = now < std::exchange(latest_, now);
  if (journal_.catch_up(journal_position_, forget) && !stepped_back) return;
  for (std::size_t slot = 0; slot < used_; ++slot) forget(slot);
}

IndexSet PolicyCursors::carry(Burst& burst, IndexSet packets) {
  catch_up(burst.now.wall);
  return compiled_for(context_.instructions, [&burst, packets, cursors = cursors_,
                                              are_many = used_ > kCursorsInCache](auto) {
    for (const std::size_t i : are_many ? packets : IndexSet{}) {
      // Any other kind of target only fetches something useless.
      const PolicyCursor* cursor =
          cursors.data() + burst.targets[i].slot() % slot_capacity(SlotKind::kPolicy);
      __builtin_prefetch(cursor, 1);
      __builtin_prefetch(&cursor->only.headers.segments);
    }
    const Instant now = burst.now.wall;
    IndexSet carried = packets;
    for (const std::size_t i : packets) {
      const Target target = burst.targets[i];
      if (target.kind() != Target::Kind::kPolicy || now >= cursors[target.slot()].only_until)
          [[unlikely]] {
        carried.erase(i);
        continue;
      }
      PolicyCursor& cursor = cursors[target.slot()];

      burst.packets[i].encapsulation = &cursor.only;
      cursor.traffic.add_packet(burst.packets[i].length);
    }
    return carried;
  });
}

Interval PolicyCursors::find(const Timeline& timeline, Instant now) const {
  if (const Interval* interval = timeline.find(now)) return *interval;
  context_.counters[Event::kOutsideTimeline].add();
  return {now, now, select(timeline.paths, now)};
}

const Encapsulation* PolicyCursors::pick(Slot policy, FlowHash hash, Instant now) {
  const auto list_of = [hash](const Selection& selection) {
    return selection.path != nullptr ? &selection.pick(hash.list()) : nullptr;
  };
  PolicyCursor& cursor = cursors_[policy];
  if (now < cursor.until) return list_of(*cursor.selection);

  const Timeline& timeline = context_.tables.timelines()[policy];
  const Interval* interval = timeline.find(now);
  if (interval == nullptr) return list_of(find(timeline, now).selection);
  used_ = std::max<std::size_t>(used_, policy + 1);
  cursor.until = interval->until;
  cursor.selection = &interval->selection;
  if (interval->selection.lists.size() == 1) {
    cursor.only_until = interval->until;
    cursor.only = interval->selection.pick(0);
  }
  return list_of(interval->selection);
}

}  // namespace headway
