// The table of BGP address families. The speaker and the configuration treat all families alike,
// and ask a family's row for what differs. What takes code, such as the NLRI's format and the
// import, is in the family's handler in bgp/family/.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>
#include <string_view>

#include "headway/net/address.hpp"
#include "model/bgp_codepoints.hpp"

namespace headway::bgp {

enum class RouteFamily : std::uint8_t {
  kIpv4Unicast,
  kIpv6Unicast,
  kIpv4SrPolicy,
  kIpv6SrPolicy,
  kIpv4Resource,
  kIpv6Resource
};

using FamilySet = std::set<RouteFamily>;

inline constexpr std::uint8_t kSafiUnicast = 1;
inline constexpr std::uint8_t kSafiSrPolicy = 73;

/// The next hops that a received route may have (RFC 4760, 3; RFC 8950, 3).
enum class NextHopForms : std::uint8_t {
  kIpv6Host,
  kIpv4OrIpv6Host,
  /// An IPv4 or IPv6 address of any value: nothing is forwarded to it (RFC 9830, 2.1).
  kAnyAddress,
};

/// Under which of a peer's two counts, in `show bgp` and in the limits, a route falls.
enum class CountedAs : std::uint8_t { kRoute, kCandidatePath };

struct FamilyInfo {
  RouteFamily id;
  std::string_view name;
  /// Gives the AFI.
  Family addresses;
  /// A SAFI that IANA has not assigned is a setting, to which `safi_setting` points instead.
  std::uint8_t safi = 0;
  std::uint8_t Codepoints::* safi_setting = nullptr;
  NextHopForms next_hops = NextHopForms::kIpv4OrIpv6Host;
  CountedAs counted_as = CountedAs::kRoute;
  /// Whether a peer is offered the family when its settings list none. Setting this on a new family
  /// changes the OPEN of every existing peering.
  bool offered_by_default = false;
  /// Whether the OPEN offers to send several paths for an NLRI (RFC 7911).
  bool sends_add_path = false;
  /// Whether the OPEN lists the family in the Edge Metadata capability.
  bool has_metadata_capability = false;

  std::uint16_t afi() const { return addresses == Family::kIpv4 ? 1 : 2; }
  std::uint8_t safi_in(const Codepoints& codepoints) const {
    return safi_setting != nullptr ? codepoints.*safi_setting : safi;
  }
};

/// In the order of RouteFamily.
inline constexpr auto kFamilies = std::to_array<FamilyInfo>({
    {.id = RouteFamily::kIpv4Unicast,
     .name = "ipv4-unicast",
     .addresses = Family::kIpv4,
     .safi = kSafiUnicast,
     .offered_by_default = true,
     .sends_add_path = true,
     .has_metadata_capability = true},
    {.id = RouteFamily::kIpv6Unicast,
     .name = "ipv6-unicast",
     .addresses = Family::kIpv6,
     .safi = kSafiUnicast,
     .next_hops = NextHopForms::kIpv6Host,
     .offered_by_default = true,
     .sends_add_path = true,
     .has_metadata_capability = true},
    {.id = RouteFamily::kIpv4SrPolicy,
     .name = "ipv4-sr-policy",
     .addresses = Family::kIpv4,
     .safi = kSafiSrPolicy,
     .next_hops = NextHopForms::kAnyAddress,
     .counted_as = CountedAs::kCandidatePath,
     .offered_by_default = true},
    {.id = RouteFamily::kIpv6SrPolicy,
     .name = "ipv6-sr-policy",
     .addresses = Family::kIpv6,
     .safi = kSafiSrPolicy,
     .next_hops = NextHopForms::kAnyAddress,
     .counted_as = CountedAs::kCandidatePath,
     .offered_by_default = true},
    {.id = RouteFamily::kIpv4Resource,
     .name = "ipv4-cats-resource",
     .addresses = Family::kIpv4,
     .safi_setting = &Codepoints::resource_safi,
     .offered_by_default = true,
     .sends_add_path = true},
    {.id = RouteFamily::kIpv6Resource,
     .name = "ipv6-cats-resource",
     .addresses = Family::kIpv6,
     .safi_setting = &Codepoints::resource_safi,
     .offered_by_default = true,
     .sends_add_path = true},
});

constexpr const FamilyInfo& info(RouteFamily family) {
  return kFamilies.at(static_cast<std::size_t>(family));
}

static_assert(std::ranges::all_of(kFamilies,
                                  [](const FamilyInfo& row) { return info(row.id).id == row.id; }),
              "info() finds a row by its position");

inline std::optional<RouteFamily> find_family(std::uint16_t afi, std::uint16_t safi,
                                              const Codepoints& codepoints) {
  for (const FamilyInfo& family : kFamilies) {
    if (family.afi() == afi && family.safi_in(codepoints) == safi) return family.id;
  }
  return std::nullopt;
}

inline FamilySet all_families() {
  FamilySet all;
  for (const FamilyInfo& family : kFamilies) all.insert(family.id);
  return all;
}

/// The families among `families` whose row has `column` set.
inline FamilySet families_with(bool FamilyInfo::* column, FamilySet families) {
  std::erase_if(families, [column](RouteFamily family) { return !(info(family).*column); });
  return families;
}

inline FamilySet default_families() {
  return families_with(&FamilyInfo::offered_by_default, all_families());
}

}  // namespace headway::bgp
