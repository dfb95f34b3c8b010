#include "predict/outlook.hpp"

#include <algorithm>

namespace headway {
namespace {

/// A step looks at all windows, so the more searches and windows there are, the fewer steps each
/// has.
int steps_for(std::size_t searches, std::size_t windows) {
  constexpr std::size_t kLooks = 500'000;
  return static_cast<int>(std::clamp<std::size_t>(kLooks / (searches * windows + 1), 4, 1024));
}

std::optional<Instant> unless_never(Instant time) {
  return time != kNever ? std::optional(time) : std::nullopt;
}

/// The first instant from `time` on that lies in a window, or kNever.
Instant first_open(std::span<const Windows> all, Instant time) {
  Instant first = kNever;
  for (const Windows& windows : all) {
    const Instant opening = windows.contains(time) ? time : windows.next_edge(time);
    if (windows.contains(opening)) first = std::min(first, opening);
  }
  return first;
}

/// The first that lies in none. A step skips the longest window that is open, and all within it.
Instant first_closed(std::span<const Windows> all, Instant time, int& steps_left) {
  while (time != kNever && steps_left-- > 0) {
    Instant reach = time;
    for (const Windows& windows : all) {
      if (windows.contains(time)) reach = std::max(reach, windows.next_edge(time));
    }
    if (reach == time) return time;
    time = reach;
  }
  return kNever;
}

void add_validity(const PlannedPath& path, Instant expiry, std::vector<Windows>& all) {
  for (const PlannedList& list : path.lists) {
    if (list.weight == 0) continue;
    // Schedules are on the path or on its lists, never on both.
    const std::vector<Windows>& schedules = list.windows.empty() ? path.windows : list.windows;
    if (schedules.empty()) all.push_back({.end = expiry});
    for (Windows windows : schedules) {
      windows.end = std::clamp(expiry, windows.start, windows.end);
      all.push_back(windows);
    }
    if (list.windows.empty()) return;
  }
}

}  // namespace

Outlook::Outlook(std::span<const PlannedPath> planned, std::span<const Candidate> candidates,
                 Instant now)
    : planned_(planned), now_(now), offsets_{0} {
  for (std::size_t rank = 0; rank < planned.size(); ++rank) {
    add_validity(planned[rank], candidates[rank].stale_until.value_or(kNever), windows_);
    offsets_.push_back(windows_.size());
  }
  while (active_ < planned.size() && first_open(validity(active_, active_ + 1), now) != now) {
    ++active_;
  }
}

std::optional<Instant> Outlook::next_change() const {
  if (active_ == planned_.size()) return unless_never(first_open(windows_, now_));
  return unless_never(std::min(next_change(active_).value_or(kNever), next_list_change(active_)));
}

std::optional<Instant> Outlook::next_change(std::size_t rank) const {
  const auto own = validity(rank, rank + 1);
  const auto preferred = validity(0, rank);
  int steps_left = steps_for(rank == active_ ? 1 : planned_.size(), windows_.size());
  if (rank == active_) {
    return unless_never(std::min(first_open(preferred, now_), first_closed(own, now_, steps_left)));
  }
  for (Instant time = first_open(own, now_); time != kNever;) {
    const Instant unrivalled = first_closed(preferred, time, steps_left);
    if (unrivalled == time) return time;
    time = first_open(own, unrivalled);
  }
  return std::nullopt;
}

std::optional<Gap> Outlook::next_gap() const {
  int steps_left = steps_for(1, windows_.size());
  const Instant from = first_closed(windows_, first_open(windows_, now_), steps_left);
  if (from == kNever) return std::nullopt;
  return Gap{from, unless_never(first_open(windows_, from))};
}

std::span<const Windows> Outlook::validity(std::size_t first, std::size_t last) const {
  return std::span(windows_).subspan(offsets_[first], offsets_[last] - offsets_[first]);
}

Instant Outlook::next_list_change(std::size_t rank) const {
  const auto path = planned_.subspan(rank, 1);
  const Selection current = select(path, now_);
  Instant time = now_;
  for (int steps_left = steps_for(1, windows_.size()); steps_left > 0; --steps_left) {
    time = next_edge(path, time);
    if (time == kNever || select(path, time) != current) return time;
  }
  return kNever;
}

}  // namespace headway
