#include "model/schedule.hpp"

#include "base/time_text.hpp"

namespace headway {

Seconds Schedule::duration() const {
  if (extent == Extent::kDuration) return extent_value;
  return extent_value > start ? extent_value - start : 0;
}

Expected<> validate(const Schedule& schedule) {
  if (schedule.extent == Schedule::Extent::kEnd && schedule.extent_value <= schedule.start) {
    return fail("its end, {}, is not later than its start, {}",
                format_instant(schedule.extent_value), format_instant(schedule.start));
  }
  if (!schedule.recurrence) return {};

  const Recurrence& recurrence = *schedule.recurrence;
  if (recurrence.period <= schedule.duration()) {
    return fail("its period, {}, is not longer than its window, {}",
                format_duration(recurrence.period), format_duration(schedule.duration()));
  }
  const Instant first_end = saturating_add(schedule.start, schedule.duration());
  if (recurrence.limit == Recurrence::Limit::kBound && recurrence.limit_value <= first_end) {
    return fail("its bound, {}, is not later than the end of its first window, {}",
                format_instant(recurrence.limit_value), format_instant(first_end));
  }
  return {};
}

Windows to_windows(const Schedule& schedule) {
  const Instant start = schedule.start;
  const Seconds duration = schedule.duration();
  if (!schedule.recurrence) return {start, saturating_add(start, duration), duration, 0};

  const auto [period, limit, value] = *schedule.recurrence;
  const bool bounded = limit == Recurrence::Limit::kBound;
  const std::uint64_t count = bounded ? (value - start - 1) / period + 1 : value;
  if (count == 0 || duration == 0) return {start, start, 0, 0};
  const Instant last_start = saturating_add(start, saturating_multiply(count - 1, period));
  const Instant last_end = saturating_add(last_start, duration);
  return {start, bounded ? std::min(last_end, value) : last_end, duration, period};
}

std::vector<Windows> to_windows(std::span<const Schedule> schedules) {
  std::vector<Windows> windows;
  windows.reserve(schedules.size());
  for (const Schedule& schedule : schedules) windows.push_back(to_windows(schedule));
  return windows;
}

}  // namespace headway
