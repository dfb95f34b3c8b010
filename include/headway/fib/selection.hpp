// Path selection (RFC 9256, 2.9), from the schedules, the guard times and the probes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <span>
#include <utility>
#include <vector>

#include "headway/fib/index_set.hpp"
#include "headway/fib/probe.hpp"

namespace headway {

inline constexpr std::size_t kMaxListsPerPath = IndexSet::kCapacity;

/// Why a valid list might not deliver a packet. A list without doubts is clear.
struct Doubts {
  static constexpr int kClear = 4;

  /// From 1 to kClear. A list carries only if none stands better. A default route is counted apart,
  /// so that guard times and probes work on a host that has no other.
  int standing() const {
    return silent_gateway ? 1 : kClear - (in_guard || unanswered ? 1 : 0) - (default_route ? 1 : 0);
  }

  Doubts operator|(Doubts other) const {
    return {in_guard || other.in_guard, unanswered || other.unanswered,
            default_route || other.default_route, silent_gateway || other.silent_gateway};
  }
  bool operator==(const Doubts&) const = default;

  bool in_guard : 1 = false;
  bool unanswered : 1 = false;
  bool default_route : 1 = false;
  bool silent_gateway : 1 = false;
};

/// An instant, and what to assume of the probes.
struct Moment {
  enum class Probes : std::uint8_t {
    kAsKnown,
    /// For a forecast: a dead list stays dead until its window closes, and all others answer.
    kAnswered,
    kAllUp,
  };

  // NOLINTNEXTLINE(google-explicit-constructor): a bare instant means what the workers do
  constexpr Moment(Instant instant, Probes assumed = Probes::kAsKnown)
      : time(instant), probes(assumed) {}

  static constexpr Moment foreseen(Instant time) { return {time, Probes::kAnswered}; }
  constexpr Moment at(Instant other) const { return {other, probes}; }

  Instant time;
  Probes probes;
};

struct PlannedList {
  /// 0 marks a list that is invalid whatever the time.
  std::uint32_t weight = 0;
  std::vector<Windows> windows;
};

/// What can put a list in doubt.
struct ListConditions {
  ProbeState probe_state(Moment moment) const {
    if (probe == nullptr || moment.probes == Moment::Probes::kAllUp) return ProbeState::kUp;
    const ProbeState state = probe->state_at(moment.time);
    const bool is_open_question = state == ProbeState::kIdle || state == ProbeState::kWaiting;
    return is_open_question && moment.probes == Moment::Probes::kAnswered ? ProbeState::kUp : state;
  }

  /// Whether the path exists when a packet is sent and when it arrives, by either clock.
  bool is_outside_guards(std::span<const Windows> schedules, Instant time) const {
    const Instant arrival = time + delay + margin;
    return arrival == time || is_open_throughout(schedules, time - margin, arrival);
  }

  bool is_cut_off() const { return is_unrouted || underlay.silent_gateway; }

  /// One way.
  std::chrono::nanoseconds delay{};
  std::chrono::nanoseconds margin{};
  /// Null unless the list is probed.
  const ProbeRecord* probe = nullptr;
  /// The doubts that the route to the first SID raises.
  Doubts underlay;
  /// Whether `delay` is a round trip, for want of knowing how that divides.
  bool is_measured = false;
  /// Whether the list is invalid only for want of a route.
  bool is_unrouted = false;

  bool operator==(const ListConditions&) const = default;
};

struct PlannedPath {
  std::vector<Windows> windows;
  std::vector<PlannedList> lists;
  /// One for each list; kept apart so that weighing the lists does not walk over their headers.
  std::vector<Encapsulation> encapsulations;
  /// False for a path that is invalid whatever its lists and the time.
  bool is_valid = true;
  /// One for each list, or none if nothing can put any list of the policy in doubt.
  std::vector<ListConditions> conditions;
};

/// The active path, and those of its lists that are in force.
struct Selection {
  /// 0 without a path.
  int standing() const { return path != nullptr ? doubts.standing() : 0; }
  bool is_clear() const { return standing() == Doubts::kClear; }

  void add(std::size_t list, Doubts of_list) {
    lists.insert(list);
    total_weight = (total_weight + path->lists[list].weight) & kMaxWeight;
    doubts = doubts | of_list;
  }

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

  /// No sum of weights is as large. Selections are most of a timeline's index, so they are packed.
  static constexpr std::uint64_t kMaxWeight = (std::uint64_t{1} << 48) - 1;

  const PlannedPath* path = nullptr;
  IndexSet lists;
  std::uint64_t total_weight : 48 = 0;
  Doubts doubts;
  /// Packets wait in the hold queue, and these are the lists that they wait for. The path has none
  /// if they have no route yet.
  bool waits = false;
};
static_assert(sizeof(Selection) == 24);

enum class ListState : std::uint8_t { kUsable, kInvalid, kOutsideSchedule, kDead };
enum class PathState : std::uint8_t { kUsable, kInvalid, kOutsideSchedule, kNoValidList };

/// Whether a list could carry packets if its path could, and if so, with what doubts.
inline std::pair<ListState, Doubts> evaluate(const PlannedPath& path, std::size_t index,
                                             Moment moment) {
  const PlannedList& list = path.lists[index];
  if (list.weight == 0) return {ListState::kInvalid, {}};
  if (!is_open(list.windows, moment.time)) return {ListState::kOutsideSchedule, {}};
  if (path.conditions.empty()) return {ListState::kUsable, {}};

  const ListConditions& conditions = path.conditions[index];
  const ProbeState probed = conditions.probe_state(moment);
  if (probed == ProbeState::kDead) return {ListState::kDead, {}};
  Doubts doubts = conditions.underlay;
  doubts.unanswered = probed != ProbeState::kUp;
  doubts.in_guard = !conditions.is_outside_guards(path.windows, moment.time) ||
                    !conditions.is_outside_guards(list.windows, moment.time);
  return {ListState::kUsable, doubts};
}

/// Whether a path could carry packets, and if so, those of its lists that stand best.
inline std::pair<PathState, Selection> evaluate(const PlannedPath& path, Moment moment) {
  if (!path.is_valid) return {PathState::kInvalid, {}};
  if (!is_open(path.windows, moment.time)) return {PathState::kOutsideSchedule, {}};
  Selection selection;
  for (std::size_t i = 0; i < path.lists.size(); ++i) {
    const auto [state, doubts] = evaluate(path, i, moment);
    if (state != ListState::kUsable || doubts.standing() < selection.standing()) continue;
    if (doubts.standing() > selection.standing()) selection = {.path = &path};
    selection.add(i, doubts);
  }
  return {selection.path != nullptr ? PathState::kUsable : PathState::kNoValidList, selection};
}

/// The most preferred of the paths that stand best. This is what carries if no packet may wait.
inline Selection select(std::span<const PlannedPath> ranked, Moment moment) {
  Selection best;
  for (const PlannedPath& path : ranked) {
    const Selection selection = evaluate(path, moment).second;
    if (selection.standing() > best.standing()) best = selection;
    if (best.is_clear()) break;
  }
  return best;
}

/// The first instant after the moment at which evaluate() could give another answer, or kNever.
inline Instant next_edge(const PlannedPath& path, Moment moment) {
  const Instant time = moment.time;
  // Most paths of a long timetable are closed.
  if (!is_open(path.windows, time)) return next_edge(path.windows, time);
  Instant next = kNever;
  const auto consider = [&](std::span<const Windows> schedules, Duration ahead) {
    const Instant edge = next_edge(schedules, time + ahead);
    if (edge != kNever) next = std::min(next, edge - ahead);
  };
  consider(path.windows, 0s);
  for (const PlannedList& list : path.lists) consider(list.windows, 0s);
  for (std::size_t i = 0; i < path.conditions.size(); ++i) {
    const ListConditions& list = path.conditions[i];
    for (const Duration ahead : {-list.margin, list.delay + list.margin}) {
      if (ahead == 0s) continue;
      consider(path.windows, ahead);
      consider(path.lists[i].windows, ahead);
    }
    if (list.probe == nullptr || moment.probes == Moment::Probes::kAllUp) continue;
    for (const Instant edge : {list.probe->since(), list.probe->until()}) {
      if (edge > time) next = std::min(next, edge);
    }
  }
  return next;
}

/// The first instant after the moment at which select() could give another answer, or kNever.
inline Instant next_edge(std::span<const PlannedPath> ranked, Moment moment) {
  const Selection active = select(ranked, moment);
  const auto could_do_better = [&](const ListConditions& list) {
    return Doubts{.default_route = list.underlay.default_route}.standing() > active.standing();
  };
  Instant next = kNever;
  for (const PlannedPath& path : ranked) {
    // Until the active path changes, one behind it matters only if it could stand better.
    if (active.path != nullptr && &path > active.path) {
      if (active.is_clear()) break;
      if (std::ranges::none_of(path.conditions, could_do_better)) continue;
    }
    if (path.is_valid) next = std::min(next, next_edge(path, moment));
  }
  return next;
}

}  // namespace headway
