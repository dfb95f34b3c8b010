// Decoding an UPDATE (RFC 4271, 4.3; RFC 4760), with the error handling of RFC 7606.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "bgp/wire/attributes.hpp"
#include "bgp/wire/nlri.hpp"
#include "bgp/wire/sr_policy_tlv.hpp"

namespace headway::bgp {

struct Announcement {
  Nlri nlri;
  IpAddress next_hop;
  std::uint32_t path_id = 0;
};

struct Update {
  std::vector<RouteId> withdrawn;
  std::vector<Announcement> announced;
  Attributes attributes;
  /// Present if SR Policy routes are announced, unless the UPDATE is malformed.
  std::optional<DecodedPath> path;
  std::optional<RouteFamily> end_of_rib;

  /// Treat-as-withdraw: if this is set, the announced routes are to be withdrawn instead.
  std::optional<std::string> malformed;
  /// Faults that cost only the attribute, sub-TLV or NLRI in which they lie.
  std::vector<std::string> discarded;
  /// Families whose routes could not be told apart, and which have to be switched off.
  FamilySet broken_families;
  /// Whether it had routes of a family that was not negotiated.
  bool has_foreign_family = false;
  /// Whether more of the same message follows.
  bool is_partial = false;
};

/// Takes up to `count` routes off an UPDATE, as a partial one. Nothing if it has no more than that.
std::optional<Update> split_off(Update& update, std::size_t count);

/// The session is reset only if there is no telling which routes the UPDATE is about.
OrReset<Update> decode_update(ByteView body, const SessionContext& session);

}  // namespace headway::bgp
