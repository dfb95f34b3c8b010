// The time-indexed table of one SR Policy.
//
// A timeline is immutable. It holds the policy's paths in order of preference, and an index over a
// bounded stretch of time that says which segment lists are in force in each interval if all probes
// are answered. The index is made of the answers of decide(), and a worker that cannot use it calls
// decide() itself, so a late refill, a clock step or a dead list costs time but never changes the
// answer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "headway/fib/decision.hpp"
#include "headway/fib/serial.hpp"

namespace headway {

/// A selection, and until when it holds. Intervals are most of a scheduled policy's memory, so one
/// stores neither its start nor the padding that an Instant's alignment would bring.
class Interval {
 public:
  Interval(const Selection& selection, Instant until)
      : selection_(selection), until_(std::bit_cast<Words>(until)) {}

  const Selection& selection() const { return selection_; }
  Instant until() const { return std::bit_cast<Instant>(until_); }

 private:
  using Words = std::array<std::uint64_t, 2>;

  Selection selection_;
  Words until_;
};

/// A timeline cannot be copied, because its intervals point into its paths.
struct Timeline {
  Timeline() = default;
  Timeline(const Timeline&) = delete;
  Timeline& operator=(const Timeline&) = delete;

  /// The interval that holds `time`, or null outside the index.
  const Interval* find(Instant time) const {
    const auto found = std::ranges::partition_point(
        intervals, [time](const Interval& i) { return i.until() <= time; });
    return found != intervals.end() && start <= time ? &*found : nullptr;
  }

  Instant start_of(const Interval& interval) const {
    return &interval == intervals.data() ? start : (&interval - 1)->until();
  }

  /// The workers, `show` and the forecasts all get their answer from here.
  Decision decide(Moment moment) const {
    const Interval* interval = find(moment.time);
    if (interval != nullptr &&
        (probes.empty() || is_borne_out(*interval, moment) || are_all_up(moment))) [[likely]] {
      return {interval->selection(), interval->until()};
    }
    return headway::decide(paths, hold, moment);
  }
  Selection at(Moment moment) const { return decide(moment).selection; }

  /// The decision at `time` has held at least since then.
  Instant holds_from(Instant time) const {
    const Interval* interval = probes.empty() ? find(time) : nullptr;
    return interval != nullptr ? start_of(*interval) : time;
  }

  /// The position of a selection's path in `paths`, if it has one.
  std::optional<std::size_t> rank_of(const Selection& selection) const {
    if (selection.path == nullptr) return std::nullopt;
    return static_cast<std::size_t>(selection.path - paths.data());
  }

  std::vector<PlannedPath> paths;
  /// The index. Its intervals follow each other from `start`, without gaps.
  Instant start;
  std::vector<Interval> intervals;
  /// RFC 9256, 8.2: with no valid path, drop instead of routing plainly.
  bool drop_upon_invalid = false;
  std::uint64_t serial = next_serial();
  /// The longest that a packet may wait.
  Duration hold{};
  /// Keeps alive what the lists' conditions point at.
  std::vector<std::shared_ptr<const ProbeRecord>> probes;

 private:
  /// Whether a forecast assumes just what the index does.
  bool are_all_up(Moment moment) const {
    const auto is_up = [moment](const auto& probe) {
      return ListConditions{.probe = probe.get()}.probe_state(moment) == ProbeState::kUp;
    };
    return moment.probes != Moment::Probes::kAsKnown && std::ranges::all_of(probes, is_up);
  }

  /// Whether the interval's lists are clear, and have been so for longer than a packet may wait.
  /// No other list can then do better than the index has assumed.
  bool is_borne_out(const Interval& interval, Moment moment) const {
    const Selection& selection = interval.selection();
    if (!selection.is_clear() || start_of(interval) + hold > moment.time) return false;
    bool are_up = true;
    for (const std::size_t list : selection.lists) {
      const ProbeRecord* probe = selection.path->conditions[list].probe;
      are_up &= probe == nullptr || (probe->state_at(moment.time) == ProbeState::kUp &&
                                     probe->since() + hold <= moment.time);
    }
    return are_up;
  }
};

}  // namespace headway
