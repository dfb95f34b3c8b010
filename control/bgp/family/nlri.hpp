// The keys of routes. What a key means is up to its family's handler, to which these functions go.
#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "base/expected.hpp"
#include "bgp/wire/bytes.hpp"
#include "model/bgp_settings.hpp"
#include "model/metadata.hpp"

namespace headway::bgp {

/// RFC 9830, 2.1
struct PolicyNlri {
  PolicyKey policy;
  std::uint32_t distinguisher = 0;

  auto operator<=>(const PolicyNlri&) const = default;
};

using Nlri = std::variant<Prefix, PolicyNlri, ResourceId>;

RouteFamily family_of(const Nlri& nlri);
std::string describe(const Nlri& nlri);
/// The two functions that LargeMap needs of a key.
std::uint64_t hash_of(const Nlri& nlri);
std::uint64_t order_of(const Nlri& nlri);

struct RouteId {
  Nlri nlri;
  /// 0 without ADD-PATH.
  std::uint32_t path_id = 0;

  auto operator<=>(const RouteId&) const = default;
};

/// A route that an UPDATE announces.
struct Announcement {
  Nlri nlri;
  IpAddress next_hop;
  std::uint32_t path_id = 0;
};

struct NlriField {
  std::vector<RouteId> routes;
  /// For each invalid NLRI that was stepped over, what was wrong with it.
  std::vector<std::string> skipped;
};

/// An error means that the NLRIs in the rest of the field cannot be told apart.
Expected<NlriField> decode_nlri(RouteFamily family, ByteView field, bool has_path_ids);

Bytes encode_nlri(const Nlri& nlri);

}  // namespace headway::bgp
