#include "pipeline/policy_cursors.hpp"

namespace headway {
namespace {

/// Up to here, fetching cursors ahead costs more than it saves.
constexpr std::size_t kCursorsInCache = 2048;
/// The same for policies with several lists, which take more cache lines.
constexpr std::size_t kPathsInCache = 256;

/// All of them for up to 8 SIDs, without a branch on their size.
[[gnu::always_inline]] inline void prefetch_headers(const Encapsulation& list) {
  const auto* headers = reinterpret_cast<const std::uint8_t*>(&list.headers);
  __builtin_prefetch(headers + list.size * std::size_t{2} / 3);
  __builtin_prefetch(headers + list.size - 1);
}

}  // namespace

void PolicyCursors::forget_outdated(Instant now) {
  const auto forget = [this](std::size_t slot) {
    if (slot < used_) cursors_[slot].only_until = cursors_[slot].until = 0;
  };
  // A cursor knows only when its interval ends, so none outlives a step back of the clock.
  const bool stepped_back = now < std::exchange(latest_, now);
  if (journal().catch_up(journal_position_, forget) && !stepped_back) return;
  for (std::size_t slot = 0; slot < used_; ++slot) forget(slot);
}

IndexSet PolicyCursors::carry(Burst& burst, IndexSet packets, const Targets& targets) {
  catch_up(burst.now.wall);
  return compiled_for(context_.instructions, [&burst, packets, &targets, cursors = cursors_,
                                              are_many = used_ > kCursorsInCache](auto vectors) {
    const IndexSet candidates = packets & targets.of_kind(Target::Kind::kPolicy, vectors);
    for (const std::size_t i : are_many ? candidates : IndexSet{}) {
      const PolicyCursor& cursor = cursors[targets[i].slot()];
      __builtin_prefetch(&cursor, 1);
      __builtin_prefetch(&cursor.only.headers.segments);
    }
    const Instant now = burst.now.wall;
    IndexSet carried = candidates;
    candidates.for_each([&](std::size_t i) {
      PolicyCursor& cursor = cursors[targets[i].slot()];
      if (now >= cursor.only_until) [[unlikely]] {
        return carried.erase(i);
      }
      __builtin_prefetch(&cursor.only.headers.segments);
      burst.packets[i].encapsulation = &cursor.only;
      cursor.traffic.add_packet(burst.packets[i].length);
    });
    for (const std::size_t i : are_many ? carried : IndexSet{}) {
      prefetch_headers(*burst.packets[i].encapsulation);
    }
    return carried;
  });
}

void PolicyCursors::prefetch(IndexSet packets, const Targets& policies, Instant now) {
  if (packets.empty() || used_ <= kPathsInCache) return;
  catch_up(now);
  for (const std::size_t i : packets) {
    const PolicyCursor& cursor = cursors_[policies[i].slot()];
    __builtin_prefetch(&cursor, 1);
    __builtin_prefetch(&cursor.only.headers.segments);
    __builtin_prefetch(&cursor.until);
  }
  IndexSet spread;
  for (const std::size_t i : packets) {
    const PolicyCursor& cursor = cursors_[policies[i].slot()];
    if (now < cursor.only_until || now >= cursor.until) continue;
    spread.insert(i);
    __builtin_prefetch(cursor.selection);
  }
  const auto path_of = [&](std::size_t i) { return cursors_[policies[i].slot()].selection->path; };
  for (const std::size_t i : spread) {
    const PlannedPath* path = path_of(i);
    if (path == nullptr) {
      spread.erase(i);
      continue;
    }
    __builtin_prefetch(&path->lists);
    __builtin_prefetch(&path->encapsulations);
  }
  for (const std::size_t i : spread) __builtin_prefetch(path_of(i)->lists.data());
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

  const Timeline& timeline = context_.tables().timelines()[policy];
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
