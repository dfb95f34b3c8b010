// From a policy's slot to the segment list in force, through the worker's selection cache.
#pragma once

#include "headway/fib/path_list.hpp"
#include "stages/common/context.hpp"

namespace headway {

class PolicyCache {
 public:
  explicit PolicyCache(const Context& context)
      : context_(context), cache_(context.cache), entries_(cache_.policies()) {}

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
      return without_path(entry);
    }
    burst.give_list(index, *list);
    return Verdict::kCarried;
  }

 private:
  void catch_up() { cache_.catch_up(context_.fib().invalidations()); }

  /// The list in force for a packet, which is then counted. Null if the policy has no valid path.
  const Encapsulation* choose(Slot policy, const Burst& burst, std::size_t index,
                              ShortInstant now) {
    const Packet packet = burst.packets[index];
    PolicyCacheEntry& cached = entries_[policy];
    const Encapsulation* list = &cached.only;
    if (now >= cached.until || context_.tracer.is_active()) [[unlikely]] {
      list = pick_slowly(policy, packet.hash, burst.now.wall);
    } else if (now >= cached.only_until) {
      list =
          cached.selection->path != nullptr ? &cached.selection->pick(packet.hash.list()) : nullptr;
    }
    if (list != nullptr && !burst.resumed.contains(index)) [[likely]] {
      cached.traffic.add_packet(packet.length);
    }
    return list;
  }
  /// Fills the cache entry if it has expired, and records the choice in a trace.
  const Encapsulation* pick_slowly(Slot policy, FlowHash hash, const Instant& now);
  const Encapsulation* pick_from(Slot policy, const Timeline& timeline, const Selection& selection,
                                 FlowHash hash) const;
  Verdict without_path(const PathList::Entry& entry) const;

  const Context& context_;
  SelectionCache& cache_;
  std::span<PolicyCacheEntry> entries_;
};

}  // namespace headway
