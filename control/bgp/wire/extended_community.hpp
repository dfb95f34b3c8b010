// Extended communities (RFC 4360), each kept with all its 8 octets.
#pragma once

#include <absl/container/inlined_vector.h>

#include <array>
#include <cstdint>
#include <span>
#include <vector>

#include "bgp/wire/bytes.hpp"

namespace headway::bgp {

struct ExtendedCommunity {
  /// The type and subtype octets (RFC 4360, 4 and 5; RFC 5668, 2; RFC 9012, 4.3).
  enum class Type : std::uint16_t {
    kAs2RouteTarget = 0x0002,
    kIpv4RouteTarget = 0x0102,
    kIpv4RouteOrigin = 0x0103,
    kAs4RouteTarget = 0x0202,
    kColor = 0x030b,
  };

  std::array<std::uint8_t, 8> octets{};

  Type type() const { return Type{Reader(octets).u16()}; }
  /// The six octets behind the type.
  Reader value() const { return Reader(std::span(octets).subspan(2)); }

  bool is_route_target() const {
    return type() == Type::kAs2RouteTarget || type() == Type::kIpv4RouteTarget ||
           type() == Type::kAs4RouteTarget;
  }

  bool operator==(const ExtendedCommunity&) const = default;
};

/// In the order of the attribute. Two fit without an allocation.
using ExtendedCommunities = absl::InlinedVector<ExtendedCommunity, 2>;

/// The addresses in the route targets of the IPv4 form, by which an SR Policy names its headends.
inline std::vector<IpAddress> ipv4_route_targets(const ExtendedCommunities& communities) {
  std::vector<IpAddress> addresses;
  for (const ExtendedCommunity& community : communities) {
    if (community.type() != ExtendedCommunity::Type::kIpv4RouteTarget) continue;
    addresses.push_back(community.value().address(Family::kIpv4));
  }
  return addresses;
}

}  // namespace headway::bgp
