// The SRv6 service SID in the Prefix-SID attribute (RFC 9252).
#pragma once

#include <optional>

#include "bgp/wire/bytes.hpp"
#include "model/policy.hpp"

namespace headway::bgp {

struct ServiceSid {
  Ipv6Address sid;
  /// The lengths are 0 if none were given.
  SidStructure structure;
  /// The bits of the SID that travel in the route's label instead.
  std::uint8_t transposition_length = 0;
  std::uint8_t transposition_offset = 0;

  bool operator==(const ServiceSid&) const = default;
};

/// The first SID of the first L3 service TLV, if there is one. An error means treat-as-withdraw.
Expected<std::optional<ServiceSid>> decode_prefix_sid(ByteView attribute);

/// The attribute for a SID of unknown structure, whose behavior is its owner's business.
Bytes encode_prefix_sid(const Ipv6Address& sid);

/// Whether a unicast route can use the SID. If not, the route is ineligible but not malformed.
Expected<> check_for_unicast(const ServiceSid& service);

}  // namespace headway::bgp
