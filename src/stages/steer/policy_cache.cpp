#include "stages/steer/policy_cache.hpp"

namespace headway {
namespace {

/// Up to this many policies, fetching entries ahead costs more than it saves.
constexpr std::size_t kEntriesInCpuCache = 2048;
/// The limit for policies with several lists, which take more cache lines.
constexpr std::size_t kPathsInCpuCache = 256;

/// Fetches all the headers of up to 8 SIDs, without a branch on their size.
[[gnu::always_inline]] inline void prefetch_headers(const Encapsulation& list) {
  const auto* headers = reinterpret_cast<const std::uint8_t*>(&list.headers);
  __builtin_prefetch(headers + list.size * std::size_t{2} / 3);
  __builtin_prefetch(headers + list.size - 1);
}

}  // namespace

IndexSet PolicyCache::carry(Burst& burst, IndexSet packets, const FibResults& results) {
  catch_up();
  const IndexSet all_carried = compiled_for(
      context_.instructions,
      [&burst, packets, &results, entries = entries_, now = cache_.now(),
       are_many = cache_.policies_used() > kEntriesInCpuCache](auto vectors) {
        const IndexSet candidates = packets & results.of_kind(FibResult::Kind::kPolicy, vectors);
        for (const std::size_t i : are_many ? candidates : IndexSet{}) {
          const PolicyCacheEntry& cached = entries[results[i].slot()];
          __builtin_prefetch(&cached, 1);
          __builtin_prefetch(&cached.only.headers.segments);
        }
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
  burst.steering.with_list = burst.steering.with_list | all_carried;
  for (const std::size_t i : context_.tracer.is_active() ? all_carried : IndexSet{}) {
    const PolicyCacheEntry& cached = entries_[results[i].slot()];
    context_.tracer.step(choice_of(results[i].slot(), *cached.timeline, *cached.selection, {}));
  }
  return all_carried;
}

IndexSet PolicyCache::try_policies(Burst& burst, IndexSet packets) {
  catch_up();
  const ShortInstant now = cache_.now();
  IndexSet carried = packets;
  IndexSet pathless;
  for (const std::size_t i : packets) {
    const Slot policy = burst.results[i].slot();
    if (const Encapsulation* list = choose(policy, burst, i, now)) [[likely]] {
      burst.packets[i].set_list(*list);
    } else {
      carried.erase(i);
      pathless.insert_if(without_path({.policy = policy}) == Verdict::kNoPath, i);
    }
  }
  burst.steering.with_list = burst.steering.with_list | carried;
  return pathless;
}

void PolicyCache::prefetch(IndexSet packets, const FibResults& policies) {
  if (packets.empty() || cache_.policies_used() <= kPathsInCpuCache) return;
  catch_up();
  const ShortInstant now = cache_.now();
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

const Encapsulation* PolicyCache::pick_from(Slot policy, const Timeline& timeline,
                                            const Selection& selection, FlowHash hash) const {
  if (context_.tracer.is_active()) {
    context_.tracer.step(choice_of(policy, timeline, selection, hash));
  }
  return selection.path != nullptr ? &selection.pick(hash.list()) : nullptr;
}

const Encapsulation* PolicyCache::pick_slowly(Slot policy, FlowHash hash, const Instant& now) {
  if (const PolicyCacheEntry& cached = entries_[policy]; cache_.now() < cached.until) {
    return pick_from(policy, *cached.timeline, *cached.selection, hash);
  }
  const Timeline& timeline = context_.fib().timelines()[policy];
  const Interval* interval = timeline.find(now);
  if (interval == nullptr) {
    return pick_from(policy, timeline, context_.selection_at(timeline, now), hash);
  }

  PolicyCacheEntry& cached = cache_.fill_policy(policy, timeline.start_of(*interval));
  cached.until = shortened(interval->until());
  cached.selection = &interval->selection();
  cached.timeline = &timeline;
  if (interval->selection().lists.size() == 1) {
    cached.only_until = cached.until;
    cached.only = interval->selection().pick(0);
  }
  return pick_from(policy, timeline, interval->selection(), hash);
}

Verdict PolicyCache::without_path(const PathList::Entry& entry) const {
  const Verdict verdict = entry.without_path(context_.fib().timelines()[entry.policy]);
  if (verdict == Verdict::kDropped) context_.drop(Drop::kPolicyInvalid);
  return verdict;
}

}  // namespace headway
