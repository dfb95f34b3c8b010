// A schedule as the draft and the configuration state it (draft-zzd-idr-sr-policy-scheduling-10,
// 4).
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <variant>
#include <vector>

#include "base/expected.hpp"
#include "headway/fib/windows.hpp"

namespace headway {

/// Also the shortest period.
inline constexpr Duration kShortestWindow = 1ms;

struct Recurrence {
  static constexpr std::uint64_t kEndless = UINT64_MAX;

  Duration period{};
  /// The total number of windows, or the bound from which nothing is active.
  std::variant<std::uint64_t, Instant> limit = kEndless;

  bool operator==(const Recurrence&) const = default;
};

struct Schedule {
  std::uint32_t id = 0;
  Instant start;
  /// The first window's length, or its end.
  std::variant<Duration, Instant> extent;
  std::optional<Recurrence> recurrence;

  Duration duration() const;
  /// How many windows open. The schedule must be valid.
  std::uint64_t count() const;
  /// Nothing unless the schedule recurs up to a bound.
  std::optional<Instant> bound() const;

  bool operator==(const Schedule&) const = default;
};

/// The draft's rules for one schedule (section 5.2.1), apart from the one about the time of
/// receipt.
Expected<> validate(const Schedule& schedule);

/// For a valid schedule. The result's `end` is the end of the last window.
Windows to_windows(const Schedule& schedule);
std::vector<Windows> to_windows(std::span<const Schedule> schedules);

}  // namespace headway
