#include "model/schedule.hpp"

#include "base/time_text.hpp"

namespace headway {

Duration Schedule::duration() const {
  const Instant* end = std::get_if<Instant>(&extent);
  return end != nullptr ? std::max(*end, start) - start : std::get<Duration>(extent);
}

std::uint64_t Schedule::count() const {
  if (!recurrence) return 1;
  const auto until = bound();
  if (!until) return std::get<std::uint64_t>(recurrence->limit);
  // Periods of less than a second can be too many to count.
  return static_cast<std::uint64_t>(std::min<Duration::rep>(
      (*until - start - 1ns) / recurrence->period + 1, Recurrence::kEndless));
}

std::optional<Instant> Schedule::bound() const {
  const Instant* until = recurrence ? std::get_if<Instant>(&recurrence->limit) : nullptr;
  return until != nullptr ? std::optional(*until) : std::nullopt;
}

Expected<> validate(const Schedule& schedule) {
  if (const Instant* end = std::get_if<Instant>(&schedule.extent);
      end != nullptr && *end <= schedule.start) {
    return fail("its end, {}, is not later than its start, {}", format_instant(*end),
                format_instant(schedule.start));
  }
  if (!schedule.recurrence) return {};

  if (const Duration period = schedule.recurrence->period; period <= schedule.duration()) {
    return fail("its period, {}, is not longer than its window, {}", format_duration(period),
                format_duration(schedule.duration()));
  }
  const Instant first_end = saturating_add(schedule.start, schedule.duration());
  if (const auto bound = schedule.bound(); bound && *bound <= first_end) {
    return fail("its bound, {}, is not later than the end of its first window, {}",
                format_instant(*bound), format_instant(first_end));
  }
  return {};
}

Windows to_windows(const Schedule& schedule) {
  const Instant start = schedule.start;
  const Duration duration = schedule.duration();
  if (!schedule.recurrence) return {start, saturating_add(start, duration), duration, 0s};

  const Duration period = schedule.recurrence->period;
  const std::uint64_t count = schedule.count();
  if (count == 0 || duration == 0s) return {start, start, 0s, 0s};
  const Duration to_last_start =
      count == Recurrence::kEndless ? kForever : saturating_multiply(period, count - 1);
  const Instant last_end = saturating_add(start, to_last_start + duration);
  return {start, std::min(last_end, schedule.bound().value_or(kNever)), duration, period};
}

std::vector<Windows> to_windows(std::span<const Schedule> schedules) {
  std::vector<Windows> windows;
  windows.reserve(schedules.size());
  for (const Schedule& schedule : schedules) windows.push_back(to_windows(schedule));
  return windows;
}

}  // namespace headway
