// An instance of a CATS service, and whether its paths lead to it.
//
// An instance is live while a path that leads to it is the active path of its policy. It holds
// those policies' timelines itself, so it is consistent however the two are published.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "headway/fib/timeline.hpp"

namespace headway {

/// One path to an instance: a policy, one of its candidate paths, or a plain route to the SID.
struct InstancePath {
  std::shared_ptr<const Timeline> timeline;
  /// Null if any path of the timeline will do.
  const PlannedPath* candidate = nullptr;
  /// Absent for a path straight to the instance's SID.
  std::optional<Slot> policy;
  /// Appended to the segment list. Without it, the instance is at the list's end.
  std::optional<Segment> sid;

  bool is_open(const Selection& selection) const {
    return candidate != nullptr ? selection.path == candidate : selection.path != nullptr;
  }

  bool operator==(const InstancePath&) const = default;
};

/// Asks a path's timeline. A worker has one that looks in its cache first.
class Decider {
 public:
  virtual ~Decider() = default;
  virtual Decision decide(const InstancePath& path, Moment moment) const {
    return path.timeline->decide(moment);
  }
};

/// The path that carries an instance's traffic, and its lists.
struct LivePath {
  /// A default route alone is no reason to shun a site: it may be the only way there.
  bool is_in_doubt() const {
    const Doubts doubts = selection.doubts;
    return doubts.in_guard || doubts.unanswered || doubts.silent_gateway;
  }

  /// Null if the instance is not live.
  const InstancePath* path = nullptr;
  Selection selection;
  /// As in a Decision.
  Instant until = kNever;
};

struct Instance {
  /// New flows go to the instances in the highest state.
  enum class State : std::uint8_t {
    kClosed,
    /// Its packets would be lost. Its flows move if any instance is in a higher state.
    kLeaving,
    /// Its path is in a doubt that will pass, such as a handover. It keeps its flows.
    kDoubtful,
    /// It will be leaving or closed within the service's `drain`.
    kDraining,
    kOpen,
  };

  /// Derived from the instance's identity alone, so it is the same in every build and headend.
  std::uint32_t key = 0;
  /// Flows remember their instance by this tag. It is odd, and unique among all services. An
  /// instance that comes to be known from another source keeps its tag.
  std::uint32_t tag = 0;
  Slot slot = 0;
  std::vector<InstancePath> paths;

  /// The first of the paths that stand best.
  LivePath live_path(Moment moment, const Decider& decider = {}) const {
    LivePath live;
    for (const InstancePath& path : paths) {
      const auto [selection, until] = decider.decide(path, moment);
      live.until = std::min(live.until, until);
      if (!path.is_open(selection) || selection.standing() <= live.selection.standing()) continue;
      live.path = &path;
      live.selection = selection;
      if (selection.is_clear()) break;
    }
    return live;
  }

  State state(Moment moment, Duration drain, const Decider& decider = {}) const {
    const LivePath live = live_path(moment, decider);
    if (live.path == nullptr) return State::kClosed;
    if (live.selection.doubts.silent_gateway && !live.selection.waits) return State::kLeaving;
    if (drain == 0s && !live.is_in_doubt()) return State::kOpen;

    const Instant horizon = saturating_add(moment.time, drain);
    const Instant leaving = leaves_at(moment.time, live, horizon);
    if (leaving == moment.time) return State::kLeaving;
    if (live.is_in_doubt()) return State::kDoubtful;
    return leaving <= horizon && leaving != kNever ? State::kDraining : State::kOpen;
  }

 private:
  /// When the guard time before the instance's closure begins, or kNever if not by `horizon`.
  Instant leaves_at(Instant time, LivePath live, Instant horizon) const {
    constexpr int kMaxHandovers = 64;
    Instant guard_from = kNever;
    for (int handovers = 0; handovers < kMaxHandovers; ++handovers) {
      if (live.path == nullptr) return std::min(guard_from, time);
      guard_from = live.selection.doubts.in_guard ? std::min(guard_from, time) : kNever;
      time = live.until;
      if (time == kNever || std::min(guard_from, time) > horizon) break;
      live = live_path(Moment::foreseen(time));
    }
    return kNever;
  }
};

}  // namespace headway
