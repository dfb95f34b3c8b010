// Instants and durations as text, both ways.
#pragma once

#include <string>
#include <string_view>

#include "base/expected.hpp"
#include "headway/time.hpp"

namespace headway {

/// RFC 3339 in UTC, with as many decimals as it takes to be exact. Past the year 9999, which that
/// cannot express, the seconds since the epoch. Give a reading of the clock as whole_seconds().
std::string format_instant(Instant time);

/// Exact, such as "1d2h30m", "1m0.5s" or "40ms".
std::string format_duration(Duration duration);

/// Exact and without a unit, such as "90" or "0.04".
std::string format_seconds(Duration duration);

/// RFC 3339 with a zone, or seconds since the epoch. Either may have decimals, to the nanosecond.
Expected<Instant> parse_instant(std::string_view text);

/// An instant as above, "now", or a duration with a sign, which counts from `origin`.
Expected<Instant> parse_moment(std::string_view text, Instant now, Instant origin);

/// Seconds, or numbers with the units w, d, h, m, s, ms, us and ns. Nothing is rounded.
Expected<Duration> parse_duration(std::string_view text);

constexpr bool has_fraction(Duration duration) { return duration % 1s != 0s; }
constexpr bool has_fraction(Instant time) { return has_fraction(time.time_since_epoch()); }

}  // namespace headway
