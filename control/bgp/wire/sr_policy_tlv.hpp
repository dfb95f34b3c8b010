// A candidate path in the Tunnel Encapsulation attribute (RFC 9830, 2.2 to 2.4; RFC 9831).
#pragma once

#include <vector>

#include "bgp/wire/bytes.hpp"
#include "model/bgp_settings.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

struct DecodedPath {
  CandidatePath path;
  /// RFC 9830, 4.2.2: with any of these, the path is valid but should not be used.
  std::vector<std::uint8_t> unknown_sub_tlvs;

  bool operator==(const DecodedPath&) const = default;
};

/// An error means treat-as-withdraw (RFC 9830, 5).
Expected<DecodedPath> decode_sr_policy(ByteView attribute, const Codepoints& codepoints,
                                       const PeerSettings& peer);

/// Fails if the format cannot express one of the schedules.
Expected<Bytes> encode_sr_policy(const CandidatePath& path, const Codepoints& codepoints,
                                 ScheduleFormat format);

/// Whether a code already has a meaning inside the SR Policy TLV.
bool is_assigned_sub_tlv(std::uint8_t type);

}  // namespace headway::bgp
