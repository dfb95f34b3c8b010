// `add_path_delay`: a client waits for the network as well as for the site.
#pragma once

#include <span>

#include "cats/weighting.hpp"

namespace headway {

/// The shortest round trip over the lists in force to any of the pool's instances: the measured
/// one, or else twice the list's delay. Nothing if no instance is live.
std::optional<Duration> round_trip_to(const Pool& pool, Instant now);

/// Adds each pool's round trip to its delay, unless that is a score. If no site reports a delay,
/// the round trips alone count. There is a rating for each pool.
void add_path_delays(std::span<const Pool> pools, Instant now, std::span<Rating> ratings);

}  // namespace headway
