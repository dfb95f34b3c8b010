// A schedule as the state file holds it: whole seconds, and a flag for what each number means.
#pragma once

#include "model/schedule.hpp"

namespace headway {

struct StoredSchedule {
  enum class Flag : std::uint8_t { kNo, kYes };

  struct Repeats {
    Duration period{};
    Flag is_bound = Flag::kNo;
    std::uint64_t limit = Recurrence::kEndless;
  };

  std::uint32_t id = 0;
  Instant start;
  Flag is_end = Flag::kNo;
  std::uint64_t extent = 0;
  std::optional<Repeats> recurrence;
};

void fields(auto& field, StoredSchedule::Repeats& recurrence) {
  field("period", recurrence.period)("is_bound", recurrence.is_bound)("limit", recurrence.limit);
}

void fields(auto& field, StoredSchedule& schedule) {
  field("id", schedule.id)("start", schedule.start)("is_end", schedule.is_end);
  field("extent", schedule.extent)("recurrence", schedule.recurrence);
}

inline StoredSchedule to_stored(const Schedule& schedule) {
  using Flag = StoredSchedule::Flag;
  StoredSchedule stored{schedule.id, schedule.start, Flag::kNo, to_seconds(schedule.duration())};
  if (const Instant* end = std::get_if<Instant>(&schedule.extent)) {
    stored.is_end = Flag::kYes;
    stored.extent = to_unix_time(*end);
  }
  if (const auto& recurrence = schedule.recurrence) {
    const auto bound = schedule.bound();
    stored.recurrence = {recurrence->period, bound ? Flag::kYes : Flag::kNo,
                         bound ? to_unix_time(*bound) : schedule.count()};
  }
  return stored;
}

inline void from_stored(const StoredSchedule& stored, Schedule& schedule) {
  using Flag = StoredSchedule::Flag;
  schedule = {stored.id, stored.start, from_seconds(stored.extent)};
  if (stored.is_end == Flag::kYes) schedule.extent = from_unix_time(stored.extent);
  if (!stored.recurrence) return;
  const auto [period, is_bound, limit] = *stored.recurrence;
  schedule.recurrence = Recurrence{period, limit};
  if (is_bound == Flag::kYes) schedule.recurrence->limit = from_unix_time(limit);
}

}  // namespace headway
