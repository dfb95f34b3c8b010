#pragma once

#include <algorithm>
#include <span>

#include "headway/time.hpp"

namespace headway {

/// A schedule reduced to arithmetic: half-open windows of `duration`, one every `period`
/// from `start`, and nothing from `end` on. With a period of 0 there is one window, [start, end).
struct Windows {
  Instant start;
  Instant end;
  Duration duration{};
  Duration period{};

  constexpr bool contains(Instant time) const {
    return time >= start && time < end && (period == 0s || (time - start) % period < duration);
  }

  /// The first instant after `time` at which a window opens or closes, or kNever.
  constexpr Instant next_edge(Instant time) const {
    if (time >= end || start == end) return kNever;
    if (time < start) return start;
    if (period == 0s) return end;
    const Duration phase = (time - start) % period;
    return std::min(end, saturating_add(time, (phase < duration ? duration : period) - phase));
  }

  auto operator<=>(const Windows&) const = default;
};

/// Several schedules are a union, and none at all means always.
constexpr bool is_open(std::span<const Windows> schedules, Instant time) {
  return schedules.empty() || std::ranges::any_of(schedules, [time](const Windows& windows) {
           return windows.contains(time);
         });
}

}  // namespace headway
