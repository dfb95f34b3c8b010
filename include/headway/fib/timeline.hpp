// The time-indexed table of one SR Policy.
//
// A timeline is immutable. It holds the policy's paths in order of preference, and an index over a
// bounded stretch of time that says which segment lists are in force in each interval. The index is
// made of the answers of select(), and a worker whose clock lies outside the index calls select()
// itself, so a late refill or a clock step costs time but never changes the answer.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "headway/fib/encapsulation.hpp"
#include "headway/fib/index_set.hpp"
#include "headway/fib/serial.hpp"
#include "headway/fib/windows.hpp"

namespace headway {

inline constexpr std::size_t kMaxListsPerPath = IndexSet::kCapacity;

struct PlannedList {
  /// 0 marks a list that is invalid whatever the time.
  std::uint32_t weight = 0;
  std::vector<Windows> windows;
};

struct PlannedPath {
  std::vector<Windows> windows;
  std::vector<PlannedList> lists;
  /// One for each list; kept apart so that weighing the lists does not walk over their headers.
  std::vector<Encapsulation> encapsulations;
  /// False for a path that is invalid whatever its lists and the time.
  bool is_valid = true;
};

/// The active path, and those of its lists that are in force.
struct Selection {
  const PlannedPath* path = nullptr;
  IndexSet lists;
  std::uint64_t total_weight = 0;

  /// The position of the list for a flow, by weight (RFC 9256, 2.11). There must be an active path.
  std::size_t pick_position(std::uint32_t hash) const {
    const auto point = static_cast<std::uint64_t>(__uint128_t{hash} * total_weight >> 32);
    // The loop visits every list, because leaving at a random one would be mispredicted.
    std::size_t chosen = 0;
    std::uint64_t start = 0;
    for (const std::size_t list : lists) {
      chosen = point >= start ? list : chosen;
      start += path->lists[list].weight;
    }
    return chosen;
  }
  const Encapsulation& pick(std::uint32_t hash) const {
    return path->encapsulations[pick_position(hash)];
  }

  bool operator==(const Selection&) const = default;
};

enum class ListState : std::uint8_t { kUsable, kInvalid, kOutsideSchedule };
enum class PathState : std::uint8_t { kUsable, kInvalid, kOutsideSchedule, kNoValidList };

inline ListState state_of(const PlannedList& list, Instant time) {
  if (list.weight == 0) return ListState::kInvalid;
  return is_open(list.windows, time) ? ListState::kUsable : ListState::kOutsideSchedule;
}

/// Whether a path could carry packets at `time`, and if so, its selection.
inline std::pair<PathState, Selection> evaluate(const PlannedPath& path, Instant time) {
  if (!path.is_valid) return {PathState::kInvalid, {}};
  if (!is_open(path.windows, time)) return {PathState::kOutsideSchedule, {}};
  Selection selection{.path = &path};
  for (std::size_t i = 0; i < path.lists.size(); ++i) {
    if (state_of(path.lists[i], time) != ListState::kUsable) continue;
    selection.lists.insert(i);
    selection.total_weight += path.lists[i].weight;
  }
  if (selection.lists.empty()) return {PathState::kNoValidList, {}};
  return {PathState::kUsable, selection};
}

/// Path selection (RFC 9256, 2.9), with one more condition: a list is valid only while its schedule
/// is active. The workers, `show` and the forecasts all get their answer from here.
inline Selection select(std::span<const PlannedPath> ranked, Instant time) {
  for (const PlannedPath& path : ranked) {
    if (const auto [state, selection] = evaluate(path, time); state == PathState::kUsable) {
      return selection;
    }
  }
  return {};
}

/// The first instant after `time` at which select() could give another answer, or kNever.
inline Instant next_edge(std::span<const PlannedPath> ranked, Instant time) {
  Instant next = kNever;
  const auto consider = [&](std::span<const Windows> schedules) {
    for (const Windows& windows : schedules) next = std::min(next, windows.next_edge(time));
  };
  // Paths behind the active one cannot matter until it changes.
  const PlannedPath* active = select(ranked, time).path;
  for (const PlannedPath& path : ranked) {
    if (!path.is_valid) continue;
    consider(path.windows);
    for (const PlannedList& list : path.lists) consider(list.windows);
    if (&path == active) break;
  }
  return next;
}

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

  Selection at(Instant time) const {
    const Interval* interval = find(time);
    return interval != nullptr ? interval->selection() : select(paths, time);
  }

  /// The position of a selection's path in `paths`, if it has one.
  std::optional<std::size_t> rank_of(const Selection& selection) const {
    if (selection.path == nullptr) return std::nullopt;
    return static_cast<std::size_t>(selection.path - paths.data());
  }

  /// The selection at `time` holds at least until then.
  Instant holds_until(Instant time) const {
    const Interval* interval = find(time);
    return interval != nullptr ? interval->until() : next_edge(paths, time);
  }

  std::vector<PlannedPath> paths;
  /// The index. Its intervals follow each other from `start`, without gaps.
  Instant start;
  std::vector<Interval> intervals;
  /// RFC 9256, 8.2: with no valid path, drop instead of routing plainly.
  bool drop_upon_invalid = false;
  std::uint64_t serial = next_serial();
};

}  // namespace headway
