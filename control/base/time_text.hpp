// Instants and durations as text, both ways.
#pragma once

#include <string>
#include <string_view>

#include "base/expected.hpp"
#include "headway/time.hpp"

namespace headway {

/// RFC 3339 in UTC, rounded down to the second. Past the year 9999, which that cannot express, the
/// seconds since the epoch.
std::string format_instant(Instant time);

/// Such as "1d2h30m", rounded down to the second.
std::string format_duration(Duration duration);

/// RFC 3339 with a zone and whole seconds, or seconds since the epoch.
Expected<Instant> parse_instant(std::string_view text);

/// An instant as above, "now", or a duration with a sign, which counts from `origin`.
Expected<Instant> parse_moment(std::string_view text, Instant now, Instant origin);

/// Seconds, or numbers with the units w, d, h, m and s that add up to whole seconds.
Expected<Duration> parse_duration(std::string_view text);

}  // namespace headway
