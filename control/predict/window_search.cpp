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

/// The path cannot be usable between `time` and the result.
Instant unusable_until(const PlannedPath& path, Instant time) {
  Instant first_list = kNever;
  for (std::size_t i = 0; path.is_valid && i < path.lists.size(); ++i) {
    const ListState state = evaluate(path, i, Moment::foreseen(time)).first;
    if (state == ListState::kInvalid) continue;
    const Instant alive = state == ListState::kDead ? path.conditions[i].probe->until() : time;
    first_list = std::min(first_list, open_from(path.lists[i].windows, alive));
  }
  return first_list != kNever ? open_from(path.windows, first_list) : kNever;
}

/// If the path is usable at `time`, it stays so at least until the result. Otherwise, `time`.
Instant usable_until(const PlannedPath& path, Instant time) {
  Instant last_list = time;
  for (const std::size_t i : evaluate(path, Moment::foreseen(time)).second.lists) {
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
      if (select({&path, 1}, Moment::foreseen(opening)).path != nullptr) {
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
    if (select(paths, Moment::foreseen(time)).path == nullptr) return time;
    Instant reach = time;
    for (const PlannedPath& path : paths) reach = std::max(reach, usable_until(path, time));
    time = reach;
  }
  return kNever;
}

}  // namespace headway
