// From a policy's slot to the segment list in force, through the worker's selection cache.
#pragma once

#include "headway/fib/path_list.hpp"
#include "stages/output/hold_queue.hpp"

namespace headway {

class PolicyCache {
 public:
  PolicyCache(const Context& context, HoldQueue& hold_queue)
      : context_(context),
        hold_queue_(hold_queue),
        cache_(context.cache),
        entries_(cache_.policies()) {}

  /// The fast path. It takes the packets whose result is a policy with exactly one cached list in
  /// force, gives them that list, counts them, and returns them.
  IndexSet carry(Burst& burst, IndexSet packets, const FibResults& results);

  /// Fetches what try_policy() will read for each packet's policy, one dependent read at a time.
  void prefetch(IndexSet packets, const FibResults& policies);

  /// The slow path, for packets whose result is a policy. Returns the packets that find no path,
  /// and are not dropped for that.
  IndexSet try_policies(Burst& burst, IndexSet packets);

  /// The slow path, for one packet. It leaves the entry's service SID to the caller.
  Verdict try_policy(Burst& burst, std::size_t index, const PathList::Entry& entry) {
    catch_up();
    const Encapsulation* list = choose(entry.policy, burst, index, cache_.now());
    if (list == nullptr) [[unlikely]] {
      return try_slowly(burst, index, entry);
    }
    burst.give_list(index, *list);
    return Verdict::kCarried;
  }

  /// What is in force for a policy.
  const PolicyCacheEntry& in_force(Slot policy, const Now& now) {
    catch_up();
    return context_.policy(policy, now);
  }

 private:
  void catch_up() { cache_.catch_up(context_.fib().invalidations()); }

  /// The cached list for a packet, which is then counted. Null if it takes more than that.
  const Encapsulation* choose(Slot policy, const Burst& burst, std::size_t index,
                              ShortInstant now) {
    const Packet packet = burst.packets[index];
    PolicyCacheEntry& cached = entries_[policy];
    if (now >= cached.until || context_.tracer.is_active()) [[unlikely]] {
      return nullptr;
    }
    const Encapsulation* list = &cached.only;
    if (now >= cached.only_until) {
      const Selection& selection = cached.selection;
      if (selection.path == nullptr || selection.waits || cached.line != 0) return nullptr;
      list = &selection.pick(packet.hash.list());
    }
    if (!burst.resumed.contains(index)) [[likely]] {
      cached.traffic.add_packet(packet.length);
    }
    return list;
  }
  /// Fills the cache entry if it has expired, holds the packet if it should wait, and records the
  /// choice in a trace.
  Verdict try_slowly(Burst& burst, std::size_t index, const PathList::Entry& entry);

  const Context& context_;
  HoldQueue& hold_queue_;
  SelectionCache& cache_;
  std::span<PolicyCacheEntry> entries_;
};

}  // namespace headway
