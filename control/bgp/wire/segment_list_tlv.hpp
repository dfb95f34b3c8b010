// The Segment List sub-TLV (RFC 9830, 2.4.4; RFC 9831).
#pragma once

#include <vector>

#include "bgp/wire/bytes.hpp"
#include "model/bgp_settings.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

/// The types of sub-TLVs that it does not know are added to `unknown`.
Expected<> read_segment_list(Reader value, const Codepoints& codepoints, const PeerSettings& peer,
                             SegmentList& list, std::vector<std::uint8_t>& unknown);

Bytes encode_segment_list(const SegmentList& list, const Codepoints& codepoints,
                          ScheduleFormat format);

/// Whether a code already has a meaning inside a segment list.
bool is_assigned_list_sub_tlv(std::uint8_t type);

}  // namespace headway::bgp
