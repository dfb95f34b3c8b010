// The Schedule Time Information sub-TLV (draft-zzd-idr-sr-policy-scheduling-10).
#pragma once

#include <span>
#include <vector>

#include "bgp/bytes.hpp"
#include "policy/model.hpp"

namespace headway::bgp {

/// The schedules in one sub-TLV's value. Only the layout is checked.
Expected<std::vector<Schedule>> decode_schedules(ByteView value);

/// The values of as many sub-TLVs as the schedules need.
std::vector<Bytes> encode_schedules(std::span<const Schedule> schedules);

/// Applies the rules of section 5.2.1 to a decoded path, apart from the one about the time of
/// receipt.
Expected<> settle_schedules(CandidatePath& path);

}  // namespace headway::bgp
