// What a policy does with a packet: send it by the selected lists, or hold it for a handover.
//
// Like selection, holding is a function of the time. So all workers agree without a word between
// them, and a forecast can say when packets will wait.
#pragma once

#include "headway/fib/selection.hpp"

namespace headway {

struct Decision {
  Selection selection;
  /// The selection holds at least until then, unless probes come to another verdict.
  Instant until = kNever;
};

namespace handover {

/// Schedules can be denser than a hold is long, so each search looks at no more edges than this.
inline constexpr int kMaxEdges = 32;
/// A packet leaves a little after its worker has read the clock.
inline constexpr Duration kLeastOrderMargin = 250us;

/// Whether a list of an open path may be past its doubts at the moment. A first reply may come at
/// any time. A gateway or a route may come with a window that has opened since `lately`.
inline bool is_hopeful(const PlannedPath& path, std::size_t index, Moment moment, Instant lately) {
  const ListConditions& list = path.conditions[index];
  const std::vector<Windows>& own = path.lists[index].windows;
  const ProbeState probed = list.probe_state(moment);
  if ((path.lists[index].weight == 0 && !list.is_unrouted) || probed == ProbeState::kDead ||
      probed == ProbeState::kAdminDown || !is_open(own, moment.time) ||
      !list.is_outside_guards(path.windows, moment.time) ||
      !list.is_outside_guards(own, moment.time)) {
    return false;
  }
  return !list.is_cut_off() || !is_open_throughout(path.windows, lately, moment.time) ||
         !is_open_throughout(own, lately, moment.time);
}

/// The best of the hopeful lists, if they would stand better than `standing`.
inline std::optional<Selection> hoped_for(std::span<const PlannedPath> ranked, Moment moment,
                                          Instant lately, int standing) {
  std::optional<Selection> best;
  for (const PlannedPath& path : ranked) {
    if (!path.is_valid || !is_open(path.windows, moment.time)) continue;
    for (std::size_t i = 0; i < path.conditions.size(); ++i) {
      if (!is_hopeful(path, i, moment, lately)) continue;
      const ListConditions& list = path.conditions[i];
      const int hoped = Doubts{.default_route = list.underlay.default_route}.standing();
      if (hoped > standing) best = {.path = &path, .waits = true};
      standing = std::max(standing, hoped);
      if (!best || best->path != &path || hoped != standing) continue;
      if (list.is_unrouted) {
        best->doubts.in_guard = true;
      } else {
        best->add(
            i, list.underlay | Doubts{.unanswered = list.probe_state(moment) != ProbeState::kUp});
      }
    }
  }
  return best;
}

/// Turns a decision for doubtful lists, or for none, into one to wait, if better lists may come
/// within `hold`.
inline void look_ahead(std::span<const PlannedPath> ranked, Duration hold, Moment moment,
                       Decision& decision) {
  const Instant lately = moment.time - hold;
  for (const PlannedPath& path : ranked) {
    if (std::ranges::none_of(path.conditions, &ListConditions::is_cut_off)) continue;
    const Instant hope_ends = saturating_add(next_edge(path, moment.at(lately)), hold);
    decision.until = std::min(decision.until, hope_ends);
  }

  Instant ahead = moment.time;
  for (int edges = 0; edges < kMaxEdges; ++edges) {
    if (const auto hope =
            hoped_for(ranked, moment.at(ahead), lately, decision.selection.standing())) {
      decision.selection = *hope;
      // Another color or instance that is clear now is better than a wait.
      if (ahead != moment.time) decision.selection.doubts.in_guard = true;
      return;
    }
    ahead = next_edge(ranked, moment.at(ahead));
    if (ahead == kNever) return;
    if (ahead > moment.time + hold) {
      decision.until = std::min(decision.until, ahead - hold);
      return;
    }
  }
}

/// How long after the last packet on `before` one on `after` can leave without overtaking it.
inline Duration head_start(const Selection& before, const Selection& after) {
  Duration longest = 0s;
  for (const std::size_t i : before.lists) {
    for (const std::size_t j : after.lists) {
      const ListConditions& old = before.path->conditions[i];
      const ListConditions& next = after.path->conditions[j];
      const Duration shorter_by =
          old.delay - (next.is_measured && !old.is_measured ? next.delay / 2 : next.delay);
      if (shorter_by <= 0s) continue;
      longest = std::max(longest, shorter_by + std::max<Duration>(next.margin, kLeastOrderMargin));
    }
  }
  return longest;
}

/// Makes packets wait while they could overtake those that a longer path has carried.
inline void keep_order(std::span<const PlannedPath> ranked, Duration hold, Moment moment,
                       Decision& decision) {
  Selection& current = decision.selection;
  Instant in_order_from = moment.time;
  Instant time = moment.time - hold;
  for (int edges = 0; edges < kMaxEdges; ++edges) {
    const Selection earlier = select(ranked, moment.at(time));
    time = next_edge(ranked, moment.at(time));
    if (time > moment.time) break;
    // While a list was in such doubt, its packets waited or took another.
    if (earlier.doubts.in_guard || earlier.doubts.unanswered || earlier.doubts.silent_gateway ||
        (earlier.path == current.path && earlier.lists == current.lists)) {
      continue;
    }
    in_order_from = std::max(in_order_from, time + std::min(head_start(earlier, current), hold));
  }
  if (in_order_from == moment.time) return;
  current.waits = true;
  decision.until = std::min(decision.until, in_order_from);
}

}  // namespace handover

/// With a `hold`, each path must have its conditions.
inline Decision decide(std::span<const PlannedPath> ranked, Duration hold, Moment moment) {
  Decision decision{select(ranked, moment), next_edge(ranked, moment)};
  if (hold == 0s) return decision;
  if (!decision.selection.is_clear()) handover::look_ahead(ranked, hold, moment, decision);
  if (!decision.selection.waits && decision.selection.path != nullptr) {
    handover::keep_order(ranked, hold, moment, decision);
  }
  return decision;
}

}  // namespace headway
