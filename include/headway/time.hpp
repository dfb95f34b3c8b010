#pragma once

#include <cstdint>
#include <limits>

namespace headway {

/// Whole seconds since 1970-01-01T00:00:00Z: the unit and the range of schedules on the wire.
using Instant = std::uint64_t;
using Seconds = std::uint64_t;

inline constexpr Instant kNever = std::numeric_limits<Instant>::max();

constexpr std::uint64_t saturating_add(std::uint64_t a, std::uint64_t b) {
  return a > kNever - b ? kNever : a + b;
}

constexpr std::uint64_t saturating_multiply(std::uint64_t a, std::uint64_t b) {
  return b != 0 && a > kNever / b ? kNever : a * b;
}

struct Now {
  /// What schedules follow. It may step either way.
  Instant wall = 0;
  /// Seconds from an arbitrary origin, for idle timeouts. It never steps.
  std::uint32_t steady = 0;
};

/// The one source of time for both planes. Any thread may read it.
class Clock {
 public:
  virtual ~Clock() = default;
  virtual Now now() const = 0;
};

}  // namespace headway
