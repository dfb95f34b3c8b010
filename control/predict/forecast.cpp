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

std::shared_ptr<const Timeline> with_expiries(std::shared_ptr<const Timeline> original,
                                              std::span<const Candidate> candidates) {
  const auto expires = [](const Candidate& candidate) { return candidate.stale_until.has_value(); };
  if (std::ranges::none_of(candidates, expires)) return original;
  auto timeline = std::make_shared<Timeline>();
  timeline->paths = original->paths;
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
  const Instant ahead = timeline.holds_until(saturating_add(time, drain));
  return std::min(timeline.holds_until(time), ahead != kNever ? ahead - drain : kNever);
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
      active_(timeline_->rank_of(timeline_->at(now))),
      cost_(cost_of(*timeline_)) {}

std::optional<Instant> PolicyForecast::next_change() const {
  if (!active_) return unless_never(first_up(paths_, now_));
  const std::size_t rank = *active_;
  return unless_never(std::min(next_change(rank).value_or(kNever), next_list_change(rank)));
}

std::optional<Instant> PolicyForecast::next_change(std::size_t rank) const {
  const auto own = paths_.subspan(rank, 1);
  const auto preferred = paths_.first(rank);
  std::size_t steps_left = kSearchBudget.steps_at(rank == active_ ? cost_ : cost_ * paths_.size());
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
  const Instant from = first_down(paths_, first_up(paths_, now_), steps_left);
  if (from == kNever) return std::nullopt;
  return Period{from, first_up(paths_, from)};
}

Instant PolicyForecast::next_list_change(std::size_t rank) const {
  const auto path = paths_.subspan(rank, 1);
  const Selection current = select(path, now_);
  Instant time = now_;
  for (std::size_t steps_left = kSearchBudget.steps_at(cost_); steps_left > 0; --steps_left) {
    time = next_edge(path, time);
    if (time == kNever || select(path, time) != current) return time;
  }
  return kNever;
}

StateChart PolicyForecast::chart(Instant until) const {
  auto sample = [timeline = timeline_](Instant time, std::vector<RowState>& states) {
    const PlannedPath* active = timeline->at(time).path;
    Instant edge = kNever;
    for (const PlannedPath& path : timeline->paths) {
      const auto [state, selection] = evaluate(path, time);
      const RowState if_usable = &path == active ? RowState::kActive : RowState::kStandby;
      states.push_back(state == PathState::kUsable ? if_usable : RowState::kOff);
      for (std::size_t i = 0; i < path.lists.size(); ++i) {
        states.push_back(selection.lists.contains(i) ? if_usable : RowState::kOff);
      }
      edge = std::min(edge, next_edge({&path, 1}, time));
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
    const ServiceStatus status(service, time);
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
