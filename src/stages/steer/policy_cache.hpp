// The scheduled switch: the first packet past the end of an interval moves its policy's cursor.
#pragma once

#include "stages/common/context.hpp"

namespace headway {

class PolicyCache {
 public:
  explicit PolicyCache(const Context& context)
      : context_(context), entries_(context.counters.policies) {}

  /// Gives their list to the packets whose result is a policy with just one in force, and counts
  /// them. Returns those, except for any whose cursor has to move first.
  IndexSet carry(Burst& burst, IndexSet packets, const FibResults& results);

  /// Fetches what choose() will read for each packet's policy, one dependent read at a time.
  void prefetch(IndexSet packets, const FibResults& policies, Instant now);

  /// The list in force for a flow, or null if the policy has no valid path.
  const Encapsulation* choose(Slot policy, FlowHash hash, Instant now) {
    catch_up(now);
    const PolicyCacheEntry& cached = entries_[policy];
    return now < cached.only_until ? &cached.only : pick(policy, hash, now);
  }

  /// Without a cursor. A time outside the timeline's stretch is counted.
  Interval find(const Timeline& timeline, Instant now) const;

 private:
  /// It has to come after reading what leads to a policy, which is published after the timeline.
  void catch_up(Instant now) {
    if (now != latest_ || invalidation_log().end() != log_position_) forget_outdated(now);
  }
  const InvalidationLog& invalidation_log() const { return context_.fib().changed_timelines(); }
  void forget_outdated(Instant now);
  const Encapsulation* pick(Slot policy, FlowHash hash, Instant now);

  const Context& context_;
  std::span<PolicyCacheEntry> entries_;
  /// No cursor from this one on has been set.
  std::size_t used_ = 0;
  std::uint64_t log_position_ = 0;
  Instant latest_{};
};

}  // namespace headway
