#include "cats/path_delay.hpp"

#include <algorithm>

namespace headway {
namespace {

Duration round_trip_of(const PlannedPath& path, std::size_t list) {
  if (path.conditions.empty()) return 0s;
  const ListConditions& conditions = path.conditions[list];
  const auto measured = conditions.probe != nullptr ? conditions.probe->round_trip() : std::nullopt;
  return measured.value_or(2 * conditions.delay);
}

}  // namespace

std::optional<Duration> round_trip_to(const Pool& pool, Instant now) {
  std::optional<Duration> shortest;
  for (const Instance& instance : pool.instances) {
    const Selection selection = instance.live_path(now).selection;
    for (const std::size_t list : selection.lists) {
      shortest = std::min(round_trip_of(*selection.path, list), shortest.value_or(kForever));
    }
  }
  return shortest;
}

void add_path_delays(std::span<const Pool> pools, Instant now, std::span<Rating> ratings) {
  const auto has_delay = [](const Rating& rating) { return rating.delay.has_value(); };
  const bool are_alone = std::ranges::none_of(ratings, has_delay);
  for (std::size_t i = 0; i < pools.size(); ++i) {
    std::optional<Delay>& delay = ratings[i].delay;
    if (are_alone) delay.emplace();
    if (!delay || delay->is_score) continue;
    // A pool that is out of reach must not come back as the nearest.
    const Duration round_trip = round_trip_to(pools[i], now).value_or(2 * kLongestHandoverTime);
    delay->value +=
        std::min(static_cast<std::uint64_t>(round_trip / 1us), UINT64_MAX - delay->value);
  }
}

}  // namespace headway
