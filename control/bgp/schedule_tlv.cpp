#include "bgp/schedule_tlv.hpp"

#include <algorithm>
#include <map>

namespace headway::bgp {
namespace {

// Section 4
constexpr std::uint8_t kRecurring = 0x04;  // S
constexpr std::uint8_t kHasEnd = 0x02;     // P
constexpr std::uint8_t kHasBound = 0x01;   // R
constexpr std::size_t kOneShotSize = 24;
constexpr std::size_t kRecurringSize = 36;

constexpr std::size_t kMaxValueSize = 255;

Expected<Schedule> read_schedule(Reader& reader) {
  Schedule schedule;
  schedule.id = reader.u32();
  const std::uint8_t flags = reader.u8();
  const std::size_t length = reader.u8();
  reader.skip(2);
  schedule.start = reader.u64();
  schedule.extent = (flags & kHasEnd) != 0 ? Schedule::Extent::kEnd : Schedule::Extent::kDuration;
  schedule.extent_value = reader.u64();
  // The draft names flag P here once, but S is the one that it defines for this.
  if ((flags & kRecurring) != 0) {
    Recurrence& recurrence = schedule.recurrence.emplace();
    if ((flags & kHasBound) != 0) recurrence.limit = Recurrence::Limit::kBound;
    recurrence.limit_value = reader.u64();
    recurrence.period = reader.u32();
  }
  if (reader.overrun()) return fail("it ends in the middle of a schedule");
  if (const std::size_t size = schedule.recurrence ? kRecurringSize : kOneShotSize;
      length != size) {
    return fail("schedule {} has length {}, and its flags call for {}", schedule.id, length, size);
  }
  return schedule;
}

Bytes encode_schedule(const Schedule& schedule) {
  const auto& recurrence = schedule.recurrence;
  unsigned flags = schedule.extent == Schedule::Extent::kEnd ? kHasEnd : 0;
  if (recurrence) flags |= kRecurring;
  if (recurrence && recurrence->limit == Recurrence::Limit::kBound) flags |= kHasBound;

  Writer writer;
  writer.u32(schedule.id).u8(flags).u8(recurrence ? kRecurringSize : kOneShotSize).u16(0);
  writer.u64(schedule.start).u64(schedule.extent_value);
  if (recurrence) writer.u64(recurrence->limit_value).u32(recurrence->period);
  return writer.bytes();
}

}  // namespace

Expected<std::vector<Schedule>> decode_schedules(ByteView value) {
  Reader reader(value);
  const std::size_t number = reader.u8();
  reader.skip(1);
  if (reader.overrun()) return fail("it is shorter than its header");

  std::vector<Schedule> schedules;
  while (!reader.empty()) {
    const auto schedule = read_schedule(reader);
    if (!schedule) return tl::unexpected(schedule.error());
    schedules.push_back(*schedule);
  }
  if (schedules.size() != number) {
    return fail("it announces {} schedules and holds {}", number, schedules.size());
  }
  return schedules;
}

std::vector<Bytes> encode_schedules(std::span<const Schedule> schedules) {
  std::vector<Bytes> values;
  for (const Schedule& schedule : schedules) {
    const Bytes encoded = encode_schedule(schedule);
    if (values.empty() || values.back().size() + encoded.size() > kMaxValueSize) {
      values.push_back({0, 0});
    }
    ++values.back().front();
    std::ranges::copy(encoded, std::back_inserter(values.back()));
  }
  return values;
}

Expected<> settle_schedules(CandidatePath& path) {
  const auto is_scheduled = [](const SegmentList& list) { return !list.schedules.empty(); };
  if (std::ranges::any_of(path.lists, is_scheduled)) path.schedules.clear();

  // Leaving out a repeated id could leave a list with no schedule, which would mean always active.
  // So the first schedule of an id takes the place of the later ones.
  std::map<std::uint32_t, Schedule> first_of_id;
  const auto settle = [&](std::vector<Schedule>& schedules) {
    for (Schedule& schedule : schedules) {
      schedule = first_of_id.emplace(schedule.id, schedule).first->second;
    }
  };
  settle(path.schedules);
  for (SegmentList& list : path.lists) settle(list.schedules);

  for (const auto& [id, schedule] : first_of_id) {
    if (const auto valid = validate(schedule); !valid) {
      return fail("schedule {}: {}", id, valid.error());
    }
  }
  return {};
}

}  // namespace headway::bgp
