#include "bgp/wire/schedule_tlv.hpp"

#include <algorithm>
#include <limits>
#include <map>
#include <set>

#include "base/text.hpp"
#include "base/time_text.hpp"

namespace headway::bgp {
namespace {

constexpr std::size_t kMaxValueSize = 255;
constexpr std::size_t kOneShotSize = 24;
constexpr std::size_t kRecurringSize = 36;
constexpr std::uint64_t kMaxShortCount = std::numeric_limits<std::uint32_t>::max();

/// A schedule is an id, flags, two more fields that hold nothing but -10's length, and the times.
struct Layout {
  /// Which of the sub-TLV's first two octets is the number of schedules.
  std::size_t number_at;
  std::size_t id_size;
  std::size_t flags_size;
  std::size_t length_size;
  unsigned recurring;  // S
  unsigned has_end;    // P
  unsigned has_bound;  // R
};

constexpr Layout layout_of(ScheduleFormat format) {
  if (format == ScheduleFormat::k06) return {1, 1, 1, 0, 0x01, 0x02, 0};
  if (format == ScheduleFormat::k07) return {1, 4, 2, 0, 0x02, 0x04, 0x01};
  return {0, 4, 1, 1, 0x04, 0x02, 0x01};
}

Expected<Schedule> read_schedule(Reader& reader, ScheduleFormat format) {
  const Layout layout = layout_of(format);
  Schedule schedule;
  schedule.id = static_cast<std::uint32_t>(reader.number(layout.id_size));
  const std::uint64_t flags = reader.number(layout.flags_size);
  const std::uint64_t length = reader.number(layout.length_size);
  reader.skip(2);
  schedule.start = from_unix_time(reader.u64());
  const std::uint64_t extent = reader.u64();
  schedule.extent = from_seconds(extent);
  if ((flags & layout.has_end) != 0) schedule.extent = from_unix_time(extent);
  // Every revision names flag P here once, but S is the one that it defines for this.
  if ((flags & layout.recurring) != 0) {
    std::uint64_t limit = format != ScheduleFormat::k06 ? reader.u64() : 0;
    const Duration period = from_seconds(reader.u32());
    if (format == ScheduleFormat::k06) limit = reader.u32();
    schedule.recurrence = Recurrence{period, limit};
    if ((flags & layout.has_bound) != 0) schedule.recurrence->limit = from_unix_time(limit);
  }
  if (reader.overrun()) return fail("it ends in the middle of a schedule");
  if (const std::size_t size = schedule.recurrence ? kRecurringSize : kOneShotSize;
      layout.length_size != 0 && length != size) {
    return fail("schedule {} has length {}, and its flags call for {}", schedule.id, length, size);
  }
  return schedule;
}

Expected<std::vector<Schedule>> decode_schedules(ByteView value, ScheduleFormat format) {
  Reader reader(value);
  const ByteView header = reader.take(2);
  if (reader.overrun()) return fail("it is shorter than its header");

  std::vector<Schedule> schedules;
  while (!reader.empty()) {
    const auto schedule = read_schedule(reader, format);
    if (!schedule) return tl::unexpected(schedule.error());
    schedules.push_back(*schedule);
  }
  if (const std::size_t number = header[layout_of(format).number_at]; schedules.size() != number) {
    return fail("it announces {} schedules and holds {}", number, schedules.size());
  }
  return schedules;
}

Bytes encode_schedule(const Schedule& schedule, ScheduleFormat format) {
  const Layout layout = layout_of(format);
  const auto& recurrence = schedule.recurrence;
  const Instant* end = std::get_if<Instant>(&schedule.extent);
  const auto bound = schedule.bound();
  unsigned flags = end != nullptr ? layout.has_end : 0;
  if (recurrence) flags |= layout.recurring;
  if (bound) flags |= layout.has_bound;

  Writer writer;
  writer.number(schedule.id, layout.id_size).number(flags, layout.flags_size);
  writer.number(recurrence ? kRecurringSize : kOneShotSize, layout.length_size).u16(0);
  writer.u64(to_unix_time(schedule.start));
  writer.u64(end != nullptr ? to_unix_time(*end) : to_seconds(schedule.duration()));
  if (recurrence && format == ScheduleFormat::k06) {
    // The largest count lasts at least 272 years, and stands for any that is larger.
    writer.u32(to_seconds(recurrence->period)).u32(std::min(schedule.count(), kMaxShortCount));
  } else if (recurrence) {
    writer.u64(bound ? to_unix_time(*bound) : schedule.count()).u32(to_seconds(recurrence->period));
  }
  return writer.bytes();
}

}  // namespace

Expected<> read_schedules(ByteView value, ScheduleFormat format, std::vector<Schedule>& schedules) {
  const auto decoded = decode_schedules(value, format);
  if (decoded) {
    std::ranges::copy(*decoded, std::back_inserter(schedules));
    return {};
  }
  for (const ScheduleFormat other : kScheduleFormats) {
    if (!decode_schedules(value, other)) continue;
    return fail("{}; its octets fit revision -{:02} (see schedule_format)", decoded.error(),
                static_cast<unsigned>(other));
  }
  return tl::unexpected(decoded.error());
}

Expected<> check_fit(const Schedule& schedule, ScheduleFormat format) {
  if (format != ScheduleFormat::k06) return {};
  if (schedule.id > std::numeric_limits<std::uint8_t>::max()) {
    return fail("revision -06 can number only 255 schedules in a policy");
  }
  const auto& recurrence = schedule.recurrence;
  const auto bound = schedule.bound();
  if (!recurrence || !bound) return {};
  const Duration phase = (*bound - schedule.start) % recurrence->period;
  if (phase == 0s || phase >= schedule.duration()) return {};
  return fail("revision -06 counts whole windows, and {} lies inside one", format_instant(*bound));
}

std::vector<Bytes> encode_schedules(std::span<const Schedule> schedules, ScheduleFormat format) {
  std::vector<Bytes> values;
  for (const Schedule& schedule : schedules) {
    const Bytes encoded = encode_schedule(schedule, format);
    if (values.empty() || values.back().size() + encoded.size() > kMaxValueSize) {
      values.push_back({0, 0});
    }
    ++values.back()[layout_of(format).number_at];
    std::ranges::copy(encoded, std::back_inserter(values.back()));
  }
  return values;
}

Expected<> settle_schedules(CandidatePath& path) {
  const auto is_scheduled = [](const SegmentList& list) { return !list.schedules.empty(); };
  if (!path.schedules.empty() && std::ranges::any_of(path.lists, is_scheduled)) {
    path.schedules.clear();
    path.notes.emplace_back("the path's own schedules are ignored, because a segment list has one");
  }

  // Leaving out a repeated id could leave a list with no schedule, which would mean always active.
  // So the first schedule of an id takes the place of the later ones.
  std::map<std::uint32_t, Schedule> first_of_id;
  std::set<std::uint32_t> repeated;
  const auto settle = [&](std::vector<Schedule>& schedules) {
    for (Schedule& schedule : schedules) {
      const auto [first, is_new] = first_of_id.emplace(schedule.id, schedule);
      if (!is_new) repeated.insert(schedule.id);
      schedule = first->second;
    }
  };
  settle(path.schedules);
  for (SegmentList& list : path.lists) settle(list.schedules);
  if (!repeated.empty()) {
    path.notes.push_back(fmt::format(
        "schedule id {} is repeated; the first stands in for the later", joined(repeated, ", ")));
  }

  for (const auto& [id, schedule] : first_of_id) {
    if (const auto valid = validate(schedule); !valid) {
      return fail("schedule {}: {}", id, valid.error());
    }
  }
  return {};
}

}  // namespace headway::bgp
