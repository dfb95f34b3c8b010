#pragma once

#include <cstdint>
#include <span>

#include "bgp/wire/attributes.hpp"

namespace headway::bgp {

/// What the decision process looks at in a route.
struct Rank {
  IpAddress peer;
  /// The ORIGINATOR_ID if there is one (RFC 4456, 9).
  IpAddress router_id;
  std::uint32_t local_pref = 0;
  std::uint32_t as_path_length = 0;
  std::uint32_t neighbor_as = 0;
  std::uint32_t med = 0;
  std::uint32_t cluster_list_length = 0;
  std::uint8_t origin = 0;
  bool internal = false;
  /// A route that has outlived its peering gives way to any that has not.
  bool stale = false;

  static Rank of(const Attributes& attributes, const SessionContext& session);

  bool operator==(const Rank&) const = default;
};

/// The position of the best of one or more routes (RFC 4271, 9.1.2.2).
std::size_t best_path(std::span<const Rank> routes);

}  // namespace headway::bgp
