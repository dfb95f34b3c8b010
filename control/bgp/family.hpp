// The address families that we speak.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

#include "headway/address.hpp"

namespace headway::bgp {

enum class RouteFamily : std::uint8_t { kIpv4Unicast, kIpv6Unicast, kIpv4SrPolicy, kIpv6SrPolicy };

using FamilySet = std::set<RouteFamily>;

inline constexpr std::uint8_t kSafiUnicast = 1;
inline constexpr std::uint8_t kSafiSrPolicy = 73;

struct FamilyInfo {
  RouteFamily id;
  std::uint16_t afi;
  std::uint8_t safi;
  Family addresses;
  std::string_view name;
};

inline constexpr std::array<FamilyInfo, 4> kFamilies = {{
    {RouteFamily::kIpv4Unicast, 1, kSafiUnicast, Family::kIpv4, "ipv4-unicast"},
    {RouteFamily::kIpv6Unicast, 2, kSafiUnicast, Family::kIpv6, "ipv6-unicast"},
    {RouteFamily::kIpv4SrPolicy, 1, kSafiSrPolicy, Family::kIpv4, "ipv4-sr-policy"},
    {RouteFamily::kIpv6SrPolicy, 2, kSafiSrPolicy, Family::kIpv6, "ipv6-sr-policy"},
}};

constexpr const FamilyInfo& info(RouteFamily family) {
  return kFamilies.at(static_cast<std::size_t>(family));
}

constexpr std::optional<RouteFamily> find_family(std::uint16_t afi, std::uint16_t safi) {
  for (const FamilyInfo& family : kFamilies) {
    if (family.afi == afi && family.safi == safi) return family.id;
  }
  return std::nullopt;
}

inline FamilySet all_families() {
  FamilySet all;
  for (const FamilyInfo& family : kFamilies) all.insert(family.id);
  return all;
}

}  // namespace headway::bgp
