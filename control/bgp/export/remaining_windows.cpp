#include "bgp/export/remaining_windows.hpp"

#include <algorithm>
#include <iterator>
#include <utility>

namespace headway::bgp {
namespace {

constexpr std::uint32_t kRestOfWindowId = 1U << 31;

/// Returns false if there were schedules and none is left, which would mean "always".
bool keep_remaining(std::vector<Schedule>& schedules, Instant from) {
  const std::vector<Schedule> whole = std::exchange(schedules, {});
  for (const Schedule& schedule : whole) {
    std::ranges::copy(remaining(schedule, from), std::back_inserter(schedules));
  }
  return whole.empty() || !schedules.empty();
}

}  // namespace

bool has_window_in(const CandidatePath& path, Instant from, Instant until) {
  return std::ranges::any_of(to_windows(path.all_schedules()), [&](const Windows& windows) {
    return windows.contains(from) || windows.next_edge(from) < until;
  });
}

bool is_open_in(const CandidatePath& path, Instant from, Instant until) {
  const auto is_unscheduled = [](const SegmentList& list) { return list.schedules.empty(); };
  return (path.schedules.empty() && std::ranges::any_of(path.lists, is_unscheduled)) ||
         has_window_in(path, from, until);
}

std::uint64_t sending_order(const CandidatePath& path, std::uint32_t distinguisher, Instant now) {
  if (!is_open_in(path, now, now)) return UINT64_MAX;
  return ~(std::uint64_t{path.preference} << 32 | distinguisher);
}

std::vector<Schedule> remaining(const Schedule& schedule, Instant from) {
  if (schedule.start >= from) return {schedule};
  const Windows windows = to_windows(schedule);
  if (windows.end <= from) return {};
  if (!schedule.recurrence) return {{schedule.id, from, windows.end, {}}};

  std::vector<Schedule> rest;
  const auto begun = static_cast<std::uint64_t>((from - schedule.start - 1ns) / windows.period) + 1;
  const Instant next = schedule.start + windows.period * begun;
  if (next != from && windows.contains(from)) {
    rest.push_back({schedule.id | kRestOfWindowId, from, windows.next_edge(from), {}});
  }
  if (next >= windows.end) return rest;
  if (next + windows.duration >= windows.end) {
    // A bound has to lie behind the first window (scheduling draft -10, 5.2.1).
    rest.push_back({schedule.id, next, windows.end, {}});
    return rest;
  }
  Recurrence recurrence = *schedule.recurrence;
  auto* count = std::get_if<std::uint64_t>(&recurrence.limit);
  if (count != nullptr && *count != Recurrence::kEndless) *count -= begun;
  rest.push_back({schedule.id, next, windows.duration, recurrence});
  return rest;
}

std::optional<CandidatePath> remaining(CandidatePath path, Instant from) {
  for (SegmentList& list : std::exchange(path.lists, {})) {
    if (keep_remaining(list.schedules, from)) path.lists.push_back(std::move(list));
  }
  if (!keep_remaining(path.schedules, from) || path.lists.empty()) return std::nullopt;
  return path;
}

}  // namespace headway::bgp
