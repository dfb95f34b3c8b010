// The Schedule Time Information sub-TLV (draft-zzd-idr-sr-policy-scheduling-10, -07 and -06).
#pragma once

#include <span>
#include <vector>

#include "bgp/wire/bytes.hpp"
#include "model/bgp_settings.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

/// Adds the schedules in one sub-TLV's value to `schedules`. Only the layout is checked.
Expected<> read_schedules(ByteView value, ScheduleFormat format, std::vector<Schedule>& schedules);

/// Whether the format can express a valid schedule. Only -06, with its narrow fields, may not.
Expected<> check_fit(const Schedule& schedule, ScheduleFormat format);

/// The values of as many sub-TLVs as the schedules need. They must fit the format.
std::vector<Bytes> encode_schedules(std::span<const Schedule> schedules, ScheduleFormat format);

/// Applies the rules of -10, 5.2.1 to a decoded path, apart from the one about the time of receipt.
Expected<> settle_schedules(CandidatePath& path);

}  // namespace headway::bgp
