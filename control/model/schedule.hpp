// A schedule as the draft and the configuration state it (draft-zzd-idr-sr-policy-scheduling-10,
// 4).
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "base/expected.hpp"
#include "headway/fib/windows.hpp"

namespace headway {

struct Recurrence {
  enum class Limit : std::uint8_t { kCount, kBound };

  Seconds period = 0;
  Limit limit = Limit::kCount;
  /// The total number of windows, or the instant from which nothing is active.
  std::uint64_t limit_value = kNever;

  bool operator==(const Recurrence&) const = default;
};

struct Schedule {
  enum class Extent : std::uint8_t { kDuration, kEnd };

  std::uint32_t id = 0;
  Instant start = 0;
  Extent extent = Extent::kDuration;
  /// The first window's length, or its end.
  std::uint64_t extent_value = 0;
  std::optional<Recurrence> recurrence;

  Seconds duration() const;

  bool operator==(const Schedule&) const = default;
};

/// The draft's rules for one schedule (section 5.2.1), apart from the one about the time of
/// receipt.
Expected<> validate(const Schedule& schedule);

/// For a valid schedule. The result's `end` is the end of the last window.
Windows to_windows(const Schedule& schedule);
std::vector<Windows> to_windows(std::span<const Schedule> schedules);

}  // namespace headway
