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

/// The first instant after `time` at which any window opens or closes, or kNever.
constexpr Instant next_edge(std::span<const Windows> schedules, Instant time) {
  Instant next = kNever;
  for (const Windows& windows : schedules) next = std::min(next, windows.next_edge(time));
  return next;
}

/// The end of the longest window that is open at `time`, or else `time`.
constexpr Instant open_until(std::span<const Windows> schedules, Instant time) {
  Instant last = schedules.empty() ? kNever : time;
  for (const Windows& windows : schedules) {
    if (windows.contains(time)) last = std::max(last, windows.next_edge(time));
  }
  return last;
}

/// How far the union of the windows reaches from `time` without a gap. Schedules can abut without
/// end, so the search stops once it is past `enough`, or after a bounded number of windows.
constexpr Instant reach_from(std::span<const Windows> schedules, Instant time, Instant enough) {
  constexpr int kMaxWindows = 64;
  for (int i = 0; i < kMaxWindows && time <= enough; ++i) {
    const Instant end = open_until(schedules, time);
    if (end == time) break;
    time = end;
  }
  return time;
}

/// Whether the union of the windows holds both instants, and all between them.
constexpr bool is_open_throughout(std::span<const Windows> schedules, Instant from, Instant to) {
  return reach_from(schedules, from, to) > to;
}

}  // namespace headway
