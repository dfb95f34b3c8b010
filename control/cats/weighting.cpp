#include "cats/weighting.hpp"

#include <algorithm>
#include <cmath>
#include <numeric>
#include <utility>

namespace headway {
namespace {

bool is_within(double a, double b, unsigned percent) {
  return std::abs(a - b) * 100 <= percent * std::max(a, b) && (a == 0) == (b == 0);
}

bool is_within(const std::optional<Delay>& a, const std::optional<Delay>& b, unsigned percent) {
  if (!a || !b) return a == b;
  return a->is_score == b->is_score &&
         is_within(static_cast<double>(a->value), static_cast<double>(b->value), percent);
}

bool has_the_same_parts(const Rating& a, const Rating& b) {
  return a.parts == b.parts && a.delay.has_value() == b.delay.has_value() &&
         a.preference.has_value() == b.preference.has_value();
}

bool is_close(const Rating& a, const Rating& b, unsigned percent) {
  return has_the_same_parts(a, b) && a.preference == b.preference &&
         is_within(a.weight.value_or(0), b.weight.value_or(0), percent) &&
         is_within(a.availability, b.availability, percent) && is_within(a.delay, b.delay, percent);
}

/// Lower is better: the preference, then the delay, then the weight.
auto penalty(const Rating& rating) {
  return std::tuple(~rating.preference.value_or(0), !rating.delay, rating.delay,
                    -rating.weight.value_or(0));
}

/// For a challenger that is better: whether it is so by more than the margin.
bool wins_clearly(const Rating& challenger, const Rating& incumbent, unsigned percent) {
  if (challenger.preference != incumbent.preference) return true;
  if (challenger.delay != incumbent.delay) {
    return !is_within(challenger.delay, incumbent.delay, percent);
  }
  return !is_within(challenger.weight.value_or(0), incumbent.weight.value_or(0), percent);
}

/// Runs a timer for as long as something is held back. Returns false once it has run out.
bool may_hold(std::optional<SteadyTime>& until, Duration time, SteadyTime now) {
  if (!until) until = now + time;
  return now < *until;
}

}  // namespace

bool Weighting::update(std::vector<Rating> fresh, const ServiceOptions& options, SteadyTime now) {
  const auto is_small_change = [&](const Rating& a, const Rating& b) {
    return is_close(a, b, options.damping);
  };
  // The first value of a metric is no change to resist, or the order of arrival would matter.
  const bool afresh = !std::ranges::equal(fresh, ratings_, has_the_same_parts);
  bool changed = fresh != ratings_;
  const std::vector<Rating> before = ratings_;
  if (changed && std::ranges::equal(fresh, ratings_, is_small_change) &&
      may_hold(damped_until_, options.damping_time, now)) {
    changed = false;
  } else {
    ratings_ = std::move(fresh);
    damped_until_.reset();
  }
  return (options.mode == ServiceOptions::Mode::kBest &&
          reorder(afresh ? std::span<const Rating>() : before, options, now)) ||
         changed;
}

bool Weighting::reorder(std::span<const Rating> before, const ServiceOptions& options,
                        SteadyTime now) {
  std::vector<std::size_t> exact(ratings_.size());
  std::iota(exact.begin(), exact.end(), 0);
  std::ranges::stable_sort(exact, {}, [this](std::size_t pool) { return penalty(ratings_[pool]); });

  // Each place goes to its incumbent, unless the best of the rest is clearly better.
  std::vector<std::size_t> sticky = before.empty() ? exact : order_;
  std::vector<std::size_t> rest = exact;
  for (auto place = sticky.begin(); place != sticky.end(); ++place) {
    const Rating& best = ratings_[rest.front()];
    const Rating& incumbent = ratings_[*place];
    const bool were_equal =
        !before.empty() && penalty(before[rest.front()]) == penalty(before[*place]);
    if (were_equal || penalty(best) == penalty(incumbent) ||
        wins_clearly(best, incumbent, options.hysteresis)) {
      const auto challenger = std::find(place, sticky.end(), rest.front());
      std::rotate(place, challenger, challenger + 1);
    }
    std::erase(rest, *place);
  }
  if (sticky == exact || !may_hold(order_held_until_, options.hysteresis_time, now)) {
    sticky = std::move(exact);
    order_held_until_.reset();
  }
  return std::exchange(order_, sticky) != sticky;
}

void Weighting::apply(std::span<Pool> pools, const ServiceOptions& options) const {
  using Tier = Pool::Tier;
  const bool by_score = options.mode == ServiceOptions::Mode::kBest;
  for (std::size_t i = 0; i < pools.size(); ++i) {
    const Rating& rating = ratings_[i];
    Pool& pool = pools[i];
    const bool has_metrics = rating.weight || (by_score && (rating.preference || rating.delay));
    pool.tier = has_metrics ? Tier::kHasRoom : Tier::kNoMetrics;
    pool.weight = rating.weight.value_or(rating.availability);
    pool.score = 0;
    if (pool.weight == 0) {
      pool.tier = rating.availability == 0 ? Tier::kDown : Tier::kFull;
      pool.weight = 1;
    }
  }
  // Equals share a score, and so do those that have no room.
  auto score = static_cast<std::uint32_t>(order_.size());
  for (std::size_t place = 0; place < order_.size(); ++place) {
    const std::size_t i = order_[place];
    if (place != 0 && penalty(ratings_[i]) != penalty(ratings_[order_[place - 1]])) --score;
    if (pools[i].tier == Tier::kHasRoom) pools[i].score = score;
  }
}

std::optional<SteadyTime> Weighting::due() const {
  if (damped_until_ && order_held_until_) return std::min(damped_until_, order_held_until_);
  return damped_until_ ? damped_until_ : order_held_until_;
}

}  // namespace headway
