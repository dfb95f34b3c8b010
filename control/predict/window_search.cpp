#include "predict/window_search.hpp"

#include <algorithm>

namespace headway {
namespace {

/// The first instant from `time` on that lies in a window, or kNever.
Instant open_from(std::span<const Windows> all, Instant time) {
  Instant first = all.empty() ? time : kNever;
  for (const Windows& windows : all) {
    const Instant opening = windows.contains(time) ? time : windows.next_edge(time);
    if (windows.contains(opening)) first = std::min(first, opening);
  }
  return first;
}

/// The end of the longest window that is open at `time`, or else `time`.
Instant open_until(std::span<const Windows> all, Instant time) {
  Instant last = all.empty() ? kNever : time;
  for (const Windows& windows : all) {
    if (windows.contains(time)) last = std::max(last, windows.next_edge(time));
  }
  return last;
}

/// The path cannot be usable between `time` and the result.
Instant unusable_until(const PlannedPath& path, Instant time) {
  Instant first_list = kNever;
  for (const PlannedList& list : path.lists) {
    if (path.is_valid && list.weight != 0) {
      first_list = std::min(first_list, open_from(list.windows, time));
    }
  }
  return std::max(first_list, open_from(path.windows, time));
}

/// If the path is usable at `time`, it stays so at least until the result. Otherwise, `time`.
Instant usable_until(const PlannedPath& path, Instant time) {
  Instant last_list = time;
  for (const std::size_t i : evaluate(path, time).second.lists) {
    last_list = std::max(last_list, open_until(path.lists[i].windows, time));
  }
  return std::min(last_list, open_until(path.windows, time));
}

}  // namespace

Instant first_up(std::span<const PlannedPath> paths, Instant time) {
  // Schedules are on a path or on its lists, never on both, so one skip finds the opening. The
  // second skip is for a path that has expired by then.
  constexpr int kMaxSkips = 2;
  Instant first = kNever;
  for (const PlannedPath& path : paths) {
    Instant opening = time;
    for (int skips = 0; opening < first && skips <= kMaxSkips; ++skips) {
      if (select({&path, 1}, opening).path != nullptr) {
        first = opening;
      } else {
        opening = unusable_until(path, opening);
      }
    }
  }
  return first;
}

Instant first_down(std::span<const PlannedPath> paths, Instant time, std::size_t& steps_left) {
  while (time != kNever && steps_left != 0) {
    --steps_left;
    if (select(paths, time).path == nullptr) return time;
    Instant reach = time;
    for (const PlannedPath& path : paths) reach = std::max(reach, usable_until(path, time));
    time = reach;
  }
  return kNever;
}

}  // namespace headway
