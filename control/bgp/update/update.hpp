// Decoding an UPDATE (RFC 4271, 4.3; RFC 4760), with the error handling of RFC 7606.
#pragma once

#include <absl/container/inlined_vector.h>

#include <optional>
#include <span>
#include <string>
#include <vector>

#include "bgp/family/nlri.hpp"
#include "bgp/wire/attributes.hpp"

namespace headway::bgp {

struct Update {
  std::vector<RouteId> withdrawn;
  std::vector<Announcement> announced;
  Attributes attributes;
  std::optional<RouteFamily> end_of_rib;

  /// Treat-as-withdraw: if this is set, the announced routes are to be withdrawn instead.
  std::optional<std::string> malformed;
  /// Faults that cost only the attribute, sub-TLV or NLRI in which they lie.
  std::vector<std::string> discarded;
  /// Families whose routes could not be told apart, and which have to be switched off.
  FamilySet broken_families;
  /// Whether the UPDATE had routes of a family that was not negotiated.
  bool has_foreign_family = false;
  /// Whether more of the same message follows.
  bool is_partial = false;
};

/// Announced routes of one family with one next hop, which can share their attributes.
struct RouteGroup {
  RouteFamily family;
  std::span<const Announcement> routes;
};

/// An UPDATE has at most two groups: that of MP_REACH_NLRI, and the IPv4 routes outside it.
absl::InlinedVector<RouteGroup, 2> groups_of(std::span<const Announcement> announced);

/// Takes up to `count` routes off an UPDATE, as a partial UPDATE. Gives nothing if the UPDATE has
/// no more routes than that.
std::optional<Update> split_off(Update& update, std::size_t count);

/// The session is reset only if there is no telling which routes the UPDATE is about.
OrReset<Update> decode_update(ByteView body, const SessionContext& session);

}  // namespace headway::bgp
