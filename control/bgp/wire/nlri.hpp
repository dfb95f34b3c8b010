#pragma once

#include <cstdint>
#include <string>
#include <variant>
#include <vector>

#include "bgp/wire/bytes.hpp"
#include "model/bgp_families.hpp"
#include "model/metadata.hpp"

namespace headway::bgp {

/// RFC 9830, 2.1
struct PolicyNlri {
  PolicyKey policy;
  std::uint32_t distinguisher = 0;

  auto operator<=>(const PolicyNlri&) const = default;
};

using Nlri = std::variant<Prefix, PolicyNlri, ResourceId>;

std::uint64_t hash_of(const Nlri& nlri);
std::uint64_t order_of(const Nlri& nlri);
RouteFamily family_of(const Nlri& nlri);
std::string describe(const Nlri& nlri);

struct RouteId {
  Nlri nlri;
  /// 0 without ADD-PATH.
  std::uint32_t path_id = 0;

  auto operator<=>(const RouteId&) const = default;
};

struct NlriField {
  std::vector<RouteId> routes;
  /// Why each entry that could be stepped over is not among them.
  std::vector<std::string> skipped;
};

/// An error means that the rest of the field cannot be told apart.
Expected<NlriField> decode_nlri(RouteFamily family, ByteView field, bool has_path_ids);

Bytes encode_nlri(const Nlri& nlri);

}  // namespace headway::bgp
