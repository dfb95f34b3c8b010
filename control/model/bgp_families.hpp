// The address families that we speak.
#pragma once

#include <array>
#include <cstdint>
#include <set>
#include <string_view>

#include "headway/net/address.hpp"

namespace headway::bgp {

enum class RouteFamily : std::uint8_t {
  kIpv4Unicast,
  kIpv6Unicast,
  kIpv4SrPolicy,
  kIpv6SrPolicy,
  kIpv4Resource,
  kIpv6Resource
};

/// What a SAFI stands for. The last is the NLRI of CATS sharing mode.
enum class RouteKind : std::uint8_t { kUnicast, kSrPolicy, kResource };

using FamilySet = std::set<RouteFamily>;

struct FamilyInfo {
  RouteFamily id;
  std::uint16_t afi;
  RouteKind kind;
  Family addresses;
  std::string_view name;
};

inline constexpr std::array<FamilyInfo, 6> kFamilies = {{
    {RouteFamily::kIpv4Unicast, 1, RouteKind::kUnicast, Family::kIpv4, "ipv4-unicast"},
    {RouteFamily::kIpv6Unicast, 2, RouteKind::kUnicast, Family::kIpv6, "ipv6-unicast"},
    {RouteFamily::kIpv4SrPolicy, 1, RouteKind::kSrPolicy, Family::kIpv4, "ipv4-sr-policy"},
    {RouteFamily::kIpv6SrPolicy, 2, RouteKind::kSrPolicy, Family::kIpv6, "ipv6-sr-policy"},
    {RouteFamily::kIpv4Resource, 1, RouteKind::kResource, Family::kIpv4, "ipv4-cats-resource"},
    {RouteFamily::kIpv6Resource, 2, RouteKind::kResource, Family::kIpv6, "ipv6-cats-resource"},
}};

constexpr const FamilyInfo& info(RouteFamily family) {
  return kFamilies.at(static_cast<std::size_t>(family));
}

constexpr RouteFamily family_for(RouteKind kind, Family addresses) {
  return kFamilies.at(2 * static_cast<std::size_t>(kind) + static_cast<std::size_t>(addresses)).id;
}

inline FamilySet all_families() {
  FamilySet all;
  for (const FamilyInfo& family : kFamilies) all.insert(family.id);
  return all;
}

}  // namespace headway::bgp
