// Instants and durations, in nanoseconds. The codecs (BGP, the state file, JSON, pcap) convert to
// and from plain seconds, through from_seconds() and to_seconds().
#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <limits>

namespace headway {

using namespace std::chrono_literals;

/// Schedules on the wire have 64-bit seconds, and operators write the year 9999 for "forever".
/// 64-bit nanoseconds end in 2262, so it takes 128 bits to give back every time as it was given.
using Duration = std::chrono::duration<__int128_t, std::nano>;

/// UTC, since 1970. Schedules follow this clock, which may step either way.
using Instant = std::chrono::time_point<std::chrono::system_clock, Duration>;

/// For timeouts. This clock has an arbitrary origin, and never steps.
using SteadyTime = std::chrono::time_point<std::chrono::steady_clock, Duration>;

constexpr Duration from_seconds(std::uint64_t seconds) { return Duration(1s) * seconds; }
constexpr Instant from_unix_time(std::uint64_t seconds) { return Instant(from_seconds(seconds)); }

/// Rounds down. The duration must lie between zero and kForever.
constexpr std::uint64_t to_seconds(Duration duration) {
  return static_cast<std::uint64_t>(duration / 1s);
}
constexpr std::uint64_t to_unix_time(Instant time) { return to_seconds(time.time_since_epoch()); }

/// The start of the second in which `time` lies.
constexpr Instant whole_seconds(Instant time) { return time - time.time_since_epoch() % 1s; }

/// The longest duration and the latest instant that the wire can express.
inline constexpr Duration kForever = from_seconds(std::numeric_limits<std::uint64_t>::max());
inline constexpr Instant kNever{kForever};
inline constexpr Instant kEpoch{};

constexpr Instant saturating_add(Instant time, Duration duration) {
  return std::min(time + duration, kNever);
}

constexpr Duration saturating_multiply(Duration duration, std::uint64_t count) {
  return count != 0 && duration > kForever / count ? kForever : duration * count;
}

/// An instant in 64 bits, for the workers' caches, whose entries have no room for more.
using ShortInstant = std::chrono::sys_time<std::chrono::nanoseconds>;

/// Instants past 2262 all become the latest, at which every cache entry has expired.
constexpr ShortInstant shortened(Instant time) {
  return ShortInstant(std::min(time, Instant(ShortInstant::max())).time_since_epoch());
}

struct Now {
  Instant wall;
  SteadyTime steady;
};

/// The one source of time for both planes. Any thread may read it.
class Clock {
 public:
  virtual ~Clock() = default;
  /// The steady time may be a few milliseconds behind.
  virtual Now now() const = 0;
  /// It is not, at the price of a slower reading.
  virtual Now exact_now() const { return now(); }
};

}  // namespace headway
