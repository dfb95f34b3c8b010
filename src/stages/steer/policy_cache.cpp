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
    context_.tracer.step(choice_of(results[i].slot(), *cached.timeline, cached.selection, {}));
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
      pathless.insert_if(try_slowly(burst, i, {.policy = policy}) == Verdict::kNoPath, i);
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
    const PlannedPath* path = cached.selection.path;
    if (now < cached.only_until || now >= cached.until || path == nullptr) continue;
    spread.insert(i);
    __builtin_prefetch(&path->lists);
    __builtin_prefetch(&path->encapsulations);
  }
  for (const std::size_t i : spread) {
    __builtin_prefetch(entries_[policies[i].slot()].selection.path->lists.data());
  }
}

Verdict PolicyCache::try_slowly(Burst& burst, std::size_t index, const PathList::Entry& entry) {
  const Packet packet = burst.packets[index];
  PolicyCacheEntry& cached = context_.policy(entry.policy, burst.now);
  const Timeline& timeline = *cached.timeline;
  Selection selection = cached.selection;
  const bool is_held = hold_queue_.offer(burst, index, entry.policy, timeline, selection);
  if (context_.tracer.is_active()) {
    context_.tracer.step(choice_of(entry.policy, timeline, selection, packet.hash));
  }
  if (is_held) return Verdict::kHeld;
  if (selection.path == nullptr) {
    const Verdict verdict = entry.without_path(timeline);
    if (verdict == Verdict::kDropped) context_.drop(Drop::kPolicyInvalid);
    return verdict;
  }
  if (!burst.resumed.contains(index)) cached.traffic.add_packet(packet.length);
  burst.give_list(index, selection.pick(packet.hash.list()));
  return Verdict::kCarried;
}

}  // namespace headway
