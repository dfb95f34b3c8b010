#include "predict/forecast.hpp"

namespace headway {
namespace {

/// The policy's timeline with each stale path's windows cut off at its expiry.
std::shared_ptr<const Timeline> with_expiries(const CompiledPolicy& policy) {
  const auto expires = [](const Candidate& candidate) { return candidate.stale_until.has_value(); };
  if (std::ranges::none_of(policy.candidates, expires)) return policy.timeline;
  auto timeline = std::make_shared<Timeline>();
  timeline->paths = policy.timeline->paths;
  for (std::size_t rank = 0; rank < timeline->paths.size(); ++rank) {
    std::vector<Windows>& all = timeline->paths[rank].windows;
    if (all.empty()) all.push_back({.end = kNever});
    const Instant expiry = policy.candidates[rank].stale_until.value_or(kNever);
    for (Windows& windows : all) windows.end = std::clamp(expiry, windows.start, windows.end);
  }
  return timeline;
}

/// About how many comparisons it takes to ask the timeline about an instant.
std::size_t cost_of(const Timeline& timeline) {
  std::size_t cost = 1;
  for (const PlannedPath& path : timeline.paths) {
    cost += 1 + path.windows.size();
    for (const PlannedList& list : path.lists) cost += 1 + list.windows.size();
  }
  return cost;
}

void extend(std::vector<Stint>& row, Stint stint) {
  if (stint.duty == Duty::kOff) return;
  if (!row.empty() && row.back().duty == stint.duty &&
      row.back().period.until == stint.period.from) {
    row.back().period.until = stint.period.until;
  } else {
    row.push_back(stint);
  }
}

/// `look(time, duties)` adds each row's duty, and returns an instant until which they all hold.
template <class Look>
Forecast follow(Period period, std::size_t cost, Look look) {
  constexpr std::size_t kBudget = 2'000'000;
  Forecast forecast{.known_until = period.from};
  std::vector<Duty> duties;
  for (auto steps = std::clamp<std::size_t>(kBudget / cost, 16, 10'000);
       steps > 0 && forecast.known_until < period.until; --steps) {
    duties.clear();
    const Instant from = forecast.known_until;
    const Period span{from, std::min(look(from, duties), period.until)};
    forecast.rows.resize(duties.size());
    for (std::size_t i = 0; i < duties.size(); ++i) extend(forecast.rows[i], {span, duties[i]});
    if (std::ranges::count(duties, Duty::kActive) == 0) {
      extend(forecast.gaps, {span, Duty::kActive});
    }
    forecast.known_until = span.until;
  }
  return forecast;
}

void apply_expiries(InstancePath& path, const PolicyCompiler& policies) {
  const PolicyKey* key =
      path.policy ? policies.key_of(*path.policy, path.timeline->serial) : nullptr;
  const CompiledPolicy* policy = key != nullptr ? policies.find(*key) : nullptr;
  if (policy == nullptr || policy->timeline != path.timeline) return;
  path.timeline = with_expiries(*policy);
  if (path.candidate == nullptr) return;
  path.candidate = path.timeline->paths.data() + (path.candidate - policy->timeline->paths.data());
}

/// The timeline's next edge, or the time at which draining for one begins.
Instant next_turn(const Timeline& timeline, Instant time, Duration drain) {
  const Instant ahead = timeline.holds_until(saturating_add(time, drain));
  return std::min(timeline.holds_until(time), ahead != kNever ? ahead - drain : kNever);
}

}  // namespace

Forecast forecast(const CompiledPolicy& policy, Period period) {
  const auto timeline = with_expiries(policy);
  return follow(period, cost_of(*timeline), [&](Instant time, std::vector<Duty>& duties) {
    Instant until = kNever;
    Duty if_valid = Duty::kActive;
    for (const PlannedPath& path : timeline->paths) {
      const Selection selection = select({&path, 1}, time);
      const Duty duty =
          selection.path != nullptr ? std::exchange(if_valid, Duty::kStandby) : Duty::kOff;
      duties.push_back(duty);
      for (std::size_t i = 0; i < path.lists.size(); ++i) {
        duties.push_back(selection.lists.contains(i) ? duty : Duty::kOff);
      }
      until = std::min(until, next_edge({&path, 1}, time));
    }
    return until;
  });
}

Forecast forecast(const CompiledService& compiled, const PolicyCompiler& policies, Period period) {
  Service service = *compiled.service;
  std::vector<const Timeline*> timelines;
  std::size_t cost = 1;
  for (Pool& pool : service.pools) {
    for (Instance& instance : pool.instances) {
      for (InstancePath& path : instance.paths) {
        apply_expiries(path, policies);
        cost += 4 * cost_of(*timelines.emplace_back(path.timeline.get()));
      }
    }
  }
  return follow(period, cost, [&](Instant time, std::vector<Duty>& duties) {
    const auto shares = shares_of(service, time);
    for (const auto& [id, place] : compiled.places) {
      const Instance* instance = service.find(place.tag);
      const bool is_live = instance != nullptr && instance->live_path(time) != nullptr;
      const Duty if_live = shares.contains(place.tag) ? Duty::kActive : Duty::kStandby;
      duties.push_back(is_live ? if_live : Duty::kOff);
    }
    Instant until = kNever;
    for (const Timeline* timeline : timelines) {
      until = std::min(until, next_turn(*timeline, time, service.affinity.drain));
    }
    return until;
  });
}

std::map<std::uint32_t, double> shares_of(const Service& service, Instant now) {
  std::map<std::uint32_t, double> shares;
  Service::Precedence best;
  service.for_each_candidate(
      now, [&](const Pool&, const Instance& instance, const auto& precedence, double weight) {
        if (precedence > best) shares.clear();
        best = std::max(best, precedence);
        if (precedence == best) shares[instance.tag] = weight;
      });
  double total = 0;
  for (const auto& [tag, weight] : shares) total += weight;
  for (auto& [tag, share] : shares) share /= total;
  return shares;
}

}  // namespace headway
