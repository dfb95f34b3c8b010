// A schedule as the state file holds it: numbers of seconds, and a flag for what each number means.
#pragma once

#include "model/schedule.hpp"

namespace headway {

struct StoredSchedule {
  enum class Flag : std::uint8_t { kNo, kYes };

  struct Repeats {
    Duration period{};
    Flag is_bound = Flag::kNo;
    /// The bound, or else the count in place of the seconds.
    Duration limit = from_seconds(Recurrence::kEndless);
  };

  std::uint32_t id = 0;
  Instant start;
  Flag is_end = Flag::kNo;
  Duration extent{};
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
  StoredSchedule stored{schedule.id, schedule.start, Flag::kNo, schedule.duration()};
  if (const Instant* end = std::get_if<Instant>(&schedule.extent)) {
    stored.is_end = Flag::kYes;
    stored.extent = end->time_since_epoch();
  }
  if (const auto& recurrence = schedule.recurrence) {
    const auto bound = schedule.bound();
    stored.recurrence = {recurrence->period, bound ? Flag::kYes : Flag::kNo,
                         bound ? bound->time_since_epoch() : from_seconds(schedule.count())};
  }
  return stored;
}

inline void from_stored(const StoredSchedule& stored, Schedule& schedule) {
  using Flag = StoredSchedule::Flag;
  schedule = {stored.id, stored.start, stored.extent};
  if (stored.is_end == Flag::kYes) schedule.extent = Instant(stored.extent);
  if (!stored.recurrence) return;
  const auto [period, is_bound, limit] = *stored.recurrence;
  schedule.recurrence = Recurrence{period, to_seconds(limit)};
  if (is_bound == Flag::kYes) schedule.recurrence->limit = Instant(limit);
}

}  // namespace headway
