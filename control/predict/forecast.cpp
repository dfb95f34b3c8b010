#include "predict/forecast.hpp"

#include <algorithm>
#include <map>
#include <set>

#include "predict/status.hpp"
#include "predict/window_search.hpp"

namespace headway {
namespace {

/// Bounds the comparisons of one search or chart, by allowing fewer steps where each has more.
struct Budget {
  std::size_t steps_at(std::size_t cost) const {
    return std::clamp(comparisons / cost, fewest_steps, most_steps);
  }

  std::size_t comparisons;
  std::size_t fewest_steps;
  std::size_t most_steps;
};
/// A search runs for each path of each policy that is shown or scraped. A chart is sliced.
constexpr Budget kSearchBudget{2'500'000, 4, 1024};
constexpr Budget kChartBudget{2'000'000, 16, 10'000};

std::size_t cost_of(const Timeline& timeline) {
  std::size_t cost = 1;
  for (const PlannedPath& path : timeline.paths) {
    cost += 1 + path.windows.size();
    for (const PlannedList& list : path.lists) cost += 1 + list.windows.size();
  }
  return cost;
}

/// Whether the most preferred open path is always the active one, because no list is ever in more
/// doubt than another.
bool goes_by_preference(const Timeline& timeline) {
  std::optional<Doubts> common;
  for (const PlannedPath& path : timeline.paths) {
    for (std::size_t i = 0; i < path.conditions.size(); ++i) {
      const ListConditions& list = path.conditions[i];
      if (path.lists[i].weight == 0) continue;
      if (!common) common = list.underlay;
      if (list != ListConditions{.underlay = *common}) return false;
    }
  }
  return timeline.hold == 0s;
}

/// With guard times and a hold, a decision takes about this many selections.
constexpr std::size_t kSelectionsPerDecision = 8;

std::shared_ptr<const Timeline> with_expiries(std::shared_ptr<const Timeline> original,
                                              std::span<const Candidate> candidates) {
  const auto expires = [](const Candidate& candidate) { return candidate.stale_until.has_value(); };
  if (std::ranges::none_of(candidates, expires)) return original;
  auto timeline = std::make_shared<Timeline>();
  timeline->paths = original->paths;
  timeline->hold = original->hold;
  timeline->probes = original->probes;
  for (std::size_t rank = 0; rank < timeline->paths.size(); ++rank) {
    std::vector<Windows>& all = timeline->paths[rank].windows;
    if (all.empty()) all.push_back({.end = kNever});
    const Instant expiry = candidates[rank].stale_until.value_or(kNever);
    for (Windows& windows : all) windows.end = std::clamp(expiry, windows.start, windows.end);
  }
  return timeline;
}

std::optional<Instant> unless_never(Instant time) {
  return time != kNever ? std::optional(time) : std::nullopt;
}

/// Many instances may share a policy, so `made` keeps the timelines that have been worked out.
void apply_expiries(InstancePath& path, const PolicyCompiler& policies,
                    std::map<const Timeline*, std::shared_ptr<const Timeline>>& made) {
  const PolicyKey* key =
      path.policy ? policies.key_of(*path.policy, path.timeline->serial) : nullptr;
  const CompiledPolicy* policy = key != nullptr ? policies.find(*key) : nullptr;
  if (policy == nullptr || policy->timeline != path.timeline) return;
  auto& timeline = made[policy->timeline.get()];
  if (!timeline) timeline = with_expiries(policy->timeline, policy->candidates);
  path.timeline = timeline;
  if (path.candidate == nullptr) return;
  path.candidate = timeline->paths.data() + (path.candidate - policy->timeline->paths.data());
}

/// The timeline's next edge, or the time at which draining for an edge begins.
Instant next_edge_or_drain(const Timeline& timeline, Instant time, Duration drain) {
  const Instant ahead = timeline.decide(Moment::foreseen(saturating_add(time, drain))).until;
  return std::min(timeline.decide(Moment::foreseen(time)).until,
                  ahead != kNever ? ahead - drain : kNever);
}

RowState row_state_of(const InstanceStatus& status) {
  if (status.takes_new_flows()) return RowState::kActive;
  return status.is_live ? RowState::kStandby : RowState::kOff;
}

}  // namespace

PolicyForecast::PolicyForecast(std::shared_ptr<const Timeline> timeline,
                               std::span<const Candidate> candidates, Instant now)
    : timeline_(with_expiries(std::move(timeline), candidates)),
      paths_(timeline_->paths),
      now_(now),
      active_(timeline_->rank_of(timeline_->at(Moment::foreseen(now)))),
      goes_by_preference_(goes_by_preference(*timeline_)),
      cost_(cost_of(*timeline_) * (goes_by_preference_ ? 1 : kSelectionsPerDecision)) {}

std::optional<Instant> PolicyForecast::next_change() const {
  if (!goes_by_preference_) return unless_never(next_list_change(paths_, timeline_->hold));
  if (!active_) return unless_never(first_up(paths_, now_));
  const std::size_t rank = *active_;
  return unless_never(
      std::min(next_change(rank).value_or(kNever), next_list_change(paths_.subspan(rank, 1), 0s)));
}

std::optional<Instant> PolicyForecast::next_change(std::size_t rank) const {
  const auto own = paths_.subspan(rank, 1);
  const auto preferred = paths_.first(rank);
  std::size_t steps_left = kSearchBudget.steps_at(rank == active_ ? cost_ : cost_ * paths_.size());
  if (!goes_by_preference_) return unless_never(next_guarded_change(rank, steps_left));
  if (rank == active_) {
    return unless_never(std::min(first_up(preferred, now_), first_down(own, now_, steps_left)));
  }
  for (Instant time = first_up(own, now_); time != kNever;) {
    const Instant unrivaled = first_down(preferred, time, steps_left);
    if (unrivaled == time) return time;
    time = first_up(own, unrivaled);
  }
  return std::nullopt;
}

std::optional<Period> PolicyForecast::next_gap() const {
  std::size_t steps_left = kSearchBudget.steps_at(cost_);
  for (Instant up = first_up(paths_, now_); up != kNever;) {
    const Instant from = first_down(paths_, up, steps_left);
    if (from == kNever) break;
    up = first_up(paths_, from);
    // A gap through which packets are held is none.
    if (up - from > timeline_->hold || !timeline_->at(Moment::foreseen(from)).waits) {
      return Period{from, up};
    }
  }
  return std::nullopt;
}

Instant PolicyForecast::next_list_change(std::span<const PlannedPath> paths, Duration hold) const {
  const auto [current, first_edge] = decide(paths, hold, Moment::foreseen(now_));
  Instant time = first_edge;
  for (std::size_t steps = kSearchBudget.steps_at(cost_); steps > 0 && time != kNever; --steps) {
    const auto [selection, until] = decide(paths, hold, Moment::foreseen(time));
    if (selection.path != current.path || selection.lists != current.lists) return time;
    time = until;
  }
  return kNever;
}

Instant PolicyForecast::next_guarded_change(std::size_t rank, std::size_t steps) const {
  const bool is_active = rank == active_;
  for (Instant time = now_; steps > 0 && time != kNever; --steps) {
    if (!is_active) {
      const Instant opening = first_up(paths_.subspan(rank, 1), time);
      if (opening == kNever) break;
      time = std::max(time, opening - timeline_->hold);
    }
    const auto [selection, until] = timeline_->decide(Moment::foreseen(time));
    if ((selection.path == &paths_[rank]) != is_active) return time;
    time = until;
  }
  return kNever;
}

StateChart PolicyForecast::chart(Instant until) const {
  auto sample = [timeline = timeline_](Instant time, std::vector<RowState>& states) {
    const Moment moment = Moment::foreseen(time);
    auto [active, edge] = timeline->decide(moment);
    const auto state_of = [](bool is_active, bool is_usable) {
      if (is_active) return RowState::kActive;
      return is_usable ? RowState::kStandby : RowState::kOff;
    };
    for (const PlannedPath& path : timeline->paths) {
      const bool is_active = &path == active.path;
      const bool is_usable = evaluate(path, moment).first == PathState::kUsable;
      states.push_back(state_of(is_active, is_usable));
      for (std::size_t i = 0; i < path.lists.size(); ++i) {
        states.push_back(
            state_of(is_active && active.lists.contains(i),
                     is_usable && evaluate(path, i, moment).first == ListState::kUsable));
      }
      if (path.is_valid) edge = std::min(edge, next_edge(path, moment));
    }
    return edge;
  };
  return {{now_, until}, kChartBudget.steps_at(cost_), std::move(sample)};
}

StateChart forecast_service(const CompiledService& compiled, const PolicyCompiler& policies,
                            Period period) {
  Service service = *compiled.service;
  std::map<const Timeline*, std::shared_ptr<const Timeline>> made;
  std::set<const Timeline*> timelines;
  std::size_t cost = 1;
  for (Pool& pool : service.pools) {
    for (Instance& instance : pool.instances) {
      for (InstancePath& path : instance.paths) {
        apply_expiries(path, policies, made);
        timelines.insert(path.timeline.get());
        cost += 4 * cost_of(*path.timeline);
      }
    }
  }
  std::vector<std::pair<std::size_t, std::size_t>> rows;
  rows.reserve(compiled.places.size());
  for (const auto& [id, place] : compiled.places) rows.emplace_back(place.pool, place.instance);

  auto sample = [service = std::move(service), timelines = std::move(timelines),
                 rows = std::move(rows)](Instant time, std::vector<RowState>& states) {
    const ServiceStatus status(service, Moment::foreseen(time));
    for (const auto& [pool, instance] : rows) {
      states.push_back(row_state_of(status.of(pool, instance)));
    }
    Instant edge = kNever;
    for (const Timeline* timeline : timelines) {
      edge = std::min(edge, next_edge_or_drain(*timeline, time, service.affinity.drain));
    }
    return edge;
  };
  return {period, kChartBudget.steps_at(cost), std::move(sample)};
}

}  // namespace headway
