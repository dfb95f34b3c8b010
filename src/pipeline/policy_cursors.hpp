// The scheduled switch: the first packet past the end of an interval moves its policy's cursor.
#pragma once

#include "pipeline/context.hpp"

namespace headway {

class PolicyCursors {
 public:
  explicit PolicyCursors(const Context& context)
      : context_(context), cursors_(context.counters.policies) {}

  /// Gives their list to the packets whose target is a policy with just one in force, and counts
  /// them. Returns those, except for any whose cursor has to move first.
  IndexSet carry(Burst& burst, IndexSet packets, const Targets& targets);

  /// Fetches what choose() will read for each packet's policy, one dependent read at a time.
  void prefetch(IndexSet packets, const Targets& policies, Instant now);

  /// The list in force for a flow, or null if the policy has no valid path.
  const Encapsulation* choose(Slot policy, FlowHash hash, Instant now) {
    catch_up(now);
    const PolicyCursor& cursor = cursors_[policy];
    return now < cursor.only_until ? &cursor.only : pick(policy, hash, now);
  }

  /// Without a cursor. A time outside the timeline's stretch is counted.
  Interval find(const Timeline& timeline, Instant now) const;

 private:
  /// It has to come after reading what leads to a policy, which is published after the timeline.
  void catch_up(Instant now) {
    if (now != latest_ || journal().end() != journal_position_) forget_outdated(now);
  }
  const Journal& journal() const { return context_.tables().changed_timelines(); }
  void forget_outdated(Instant now);
  const Encapsulation* pick(Slot policy, FlowHash hash, Instant now);

  const Context& context_;
  std::span<PolicyCursor> cursors_;
  /// No cursor from this one on has been set.
  std::size_t used_ = 0;
  std::uint64_t journal_position_ = 0;
  Instant latest_ = 0;
};

}  // namespace headway
