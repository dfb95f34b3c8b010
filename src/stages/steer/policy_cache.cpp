#include "stages/steer/policy_cache.hpp"

namespace headway {
namespace {

/// Up to here, fetching cache entries ahead costs more than it saves.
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

void PolicyCache::forget_outdated(Instant now) {
  const auto forget = [this](std::size_t slot) {
    if (slot < used_) entries_[slot].only_until = entries_[slot].until = {};
  };
  // A cursor knows only when its interval ends, so none outlives a step back of the clock.
  const bool stepped_back = now < std::exchange(latest_, now);
  if (invalidation_log().catch_up(log_position_, forget) && !stepped_back) return;
  for (std::size_t slot = 0; slot < used_; ++slot) forget(slot);
}

IndexSet PolicyCache::carry(Burst& burst, IndexSet packets, const FibResults& results) {
  catch_up(burst.now.wall);
  return compiled_for(context_.instructions, [&burst, packets, &results, entries = entries_,
                                              are_many = used_ > kCursorsInCache](auto vectors) {
    const IndexSet candidates = packets & results.of_kind(FibResult::Kind::kPolicy, vectors);
    for (const std::size_t i : are_many ? candidates : IndexSet{}) {
      const PolicyCacheEntry& cached = entries[results[i].slot()];
      __builtin_prefetch(&cached, 1);
      __builtin_prefetch(&cached.only.headers.segments);
    }
    const ShortInstant now = shortened(burst.now.wall);
    IndexSet carried = candidates;
    candidates.for_each([&](std::size_t i) {
      PolicyCacheEntry& cached = entries[results[i].slot()];
      if (now >= cached.only_until) [[unlikely]] {
        return carried.erase(i);
      }
      __builtin_prefetch(&cached.only.headers.segments);
      burst.packets[i].encapsulation = &cached.only;
      cached.traffic.add_packet(burst.packets[i].length);
    });
    for (const std::size_t i : are_many ? carried : IndexSet{}) {
      prefetch_headers(*burst.packets[i].encapsulation);
    }
    return carried;
  });
}

void PolicyCache::prefetch(IndexSet packets, const FibResults& policies, Instant now) {
  if (packets.empty() || used_ <= kPathsInCache) return;
  catch_up(now);
  for (const std::size_t i : packets) {
    const PolicyCacheEntry& cached = entries_[policies[i].slot()];
    __builtin_prefetch(&cached, 1);
    __builtin_prefetch(&cached.only.headers.segments);
    __builtin_prefetch(&cached.until);
  }
  IndexSet spread;
  for (const std::size_t i : packets) {
    const PolicyCacheEntry& cached = entries_[policies[i].slot()];
    if (now < cached.only_until || now >= cached.until) continue;
    spread.insert(i);
    __builtin_prefetch(cached.selection);
  }
  const auto path_of = [&](std::size_t i) { return entries_[policies[i].slot()].selection->path; };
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

Interval PolicyCache::find(const Timeline& timeline, Instant now) const {
  if (const Interval* interval = timeline.find(now)) return *interval;
  context_.counters[PacketEvent::kOutsideTimeline].add();
  return {now, now, select(timeline.paths, now)};
}

const Encapsulation* PolicyCache::pick(Slot policy, FlowHash hash, Instant now) {
  const auto list_of = [hash](const Selection& selection) {
    return selection.path != nullptr ? &selection.pick(hash.list()) : nullptr;
  };
  PolicyCacheEntry& cached = entries_[policy];
  if (now < cached.until) return list_of(*cached.selection);

  const Timeline& timeline = context_.fib().timelines()[policy];
  const Interval* interval = timeline.find(now);
  if (interval == nullptr) return list_of(find(timeline, now).selection);
  used_ = std::max<std::size_t>(used_, policy + 1);
  cached.until = shortened(interval->until);
  cached.selection = &interval->selection;
  if (interval->selection.lists.size() == 1) {
    cached.only_until = shortened(interval->until);
    cached.only = interval->selection.pick(0);
  }
  return list_of(interval->selection);
}

}  // namespace headway
