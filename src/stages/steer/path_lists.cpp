#include "stages/steer/path_lists.hpp"

namespace headway {

IndexSet PathListWalker::steer(Burst& burst, IndexSet packets) {
  if (packets.empty()) return packets;
  IndexSet pathless;
  for (const std::size_t i : icmp_.admit(burst, take_first_entries(burst, packets))) {
    const PathList& path_list = context_.fib().path_lists()[burst.results[i].slot()];
    if (walk(burst, i, path_list) != Verdict::kNoPath) continue;
    pathless.insert(i);
    if (path_list.next_hops) {
      burst.bgp_next_hops[i] = *path_list.next_hops;
      burst.steering.with_bgp_next_hop.insert(i);
    }
  }
  burst.steering.fallback = burst.steering.fallback | pathless;
  return pathless;
}

IndexSet PathListWalker::take_first_entries(Burst& burst, IndexSet packets) {
  // Each loop reads what the one before has fetched.
  const SlotView<PathList> all = context_.fib().path_lists();
  packets.for_each([&](std::size_t i) { all.prefetch(burst.results[i].slot()); });
  std::array<const PathList*, kBurstSize> path_lists;
  packets.for_each([&](std::size_t i) {
    path_lists[i] = all.find(burst.results[i].slot());
    // The inline entry may end in the next cache line.
    __builtin_prefetch(path_lists[i]);
    __builtin_prefetch(&path_lists[i]->direct);
  });
  IndexSet with_policy = packets;
  IndexSet with_sid;
  IndexSet with_rivals;
  packets.for_each([&](std::size_t i) {
    if (!path_lists[i]->starts_with_entry()) return with_policy.erase(i);
    const auto& [policy, sid, may_drop] = path_lists[i]->entries.front();
    first_policies_[i] = FibResult(FibResult::Kind::kPolicy, policy);
    burst.appends[i] = {sid ? &*sid : nullptr, {}};
    with_sid.insert_if(sid.has_value(), i);
    with_rivals.insert_if(path_lists[i]->entries.size() > 1, i);
  });
  for (const std::size_t i : with_rivals) {
    const Selection& first = policies_.in_force(first_policies_[i].slot(), burst.now).selection;
    if (!first.is_clear()) with_policy.erase(i);
  }

  const IndexSet carried =
      policies_.carry(burst, burst.fit_for_fast_path(with_policy), first_policies_);
  const IndexSet appended = carried & with_sid;
  for (const std::size_t i : appended) {
    __builtin_prefetch(&burst.packets[i].encapsulation->last_fill);
  }
  policies_.prefetch(with_policy - carried, first_policies_);
  burst.steering.appended = burst.steering.appended | appended;
  return packets - carried;
}

Verdict PathListWalker::walk(Burst& burst, std::size_t index, const PathList& path_list) {
  return path_list.walk(
      [&](Slot service) {
        if (burst.steering.unserved.contains(index)) return Verdict::kNoPath;
        return services_.try_service(burst, index, FibResult(FibResult::Kind::kService, service));
      },
      [&](const PathList::Entry& entry) {
        const PolicyCacheEntry& cached = policies_.in_force(entry.policy, burst.now);
        return std::pair(cached.timeline, cached.selection);
      },
      [&](const PathList::Entry& entry) {
        const Verdict verdict = policies_.try_policy(burst, index, entry);
        if (verdict == Verdict::kCarried) burst.append_sid(index, entry.service_sid);
        return verdict;
      },
      [&](const Encapsulation& direct) {
        burst.give_list(index, direct);
        context_.count_once(PacketEvent::kServiceSidAlone, burst, IndexSet::of(index));
      });
}

}  // namespace headway
