#include "bgp/wire/nlri.hpp"

#include <algorithm>

#include "base/prefix_map.hpp"
#include "base/text.hpp"

namespace headway::bgp {
namespace {

std::size_t octets_for(std::size_t bits) { return (bits + 7) / 8; }

/// The distinguisher, the color and the endpoint.
std::size_t policy_bits(Family family) { return std::size_t{64} + address_bits(family); }

Expected<Nlri> read_policy(Family family, std::size_t bits, Reader value) {
  if (bits != policy_bits(family)) {
    return fail("an SR Policy NLRI has {} bits, not {}", bits, policy_bits(family));
  }
  PolicyNlri nlri;
  nlri.distinguisher = value.u32();
  nlri.policy.color = value.u32();
  nlri.policy.endpoint = value.address(family);
  if (nlri.policy.color == 0) return fail("an SR Policy NLRI has color 0");
  return nlri;
}

/// draft-ll-idr-cats-bgp-extension-02, 5.2.3 does not say whether its length counts octets or bits.
constexpr std::size_t kResourceSize = 6;

Expected<Nlri> read_resource(Family family, Reader value) {
  const ResourceId id{family, value.u16(), value.u32()};
  if (id.resource == 0) return fail("a resource NLRI has the reserved ID 0");
  return id;
}

}  // namespace

std::uint64_t hash_of(const Nlri& nlri) {
  if (const auto* prefix = std::get_if<Prefix>(&nlri)) return headway::hash_of(*prefix);
  if (const auto* id = std::get_if<ResourceId>(&nlri)) return mix(id->site, id->resource);
  const auto& [policy, distinguisher] = std::get<PolicyNlri>(nlri);
  return mix(headway::hash_of(Prefix::host(policy.endpoint)),
             std::uint64_t{policy.color} << 32 | distinguisher);
}

std::uint64_t order_of(const Nlri& nlri) {
  const auto* prefix = std::get_if<Prefix>(&nlri);
  return prefix != nullptr ? headway::order_of(*prefix) : UINT64_MAX;
}

RouteFamily family_of(const Nlri& nlri) {
  if (const auto* prefix = std::get_if<Prefix>(&nlri)) {
    return family_for(RouteKind::kUnicast, prefix->address.family);
  }
  if (const auto* id = std::get_if<ResourceId>(&nlri)) {
    return family_for(RouteKind::kResource, id->family);
  }
  return family_for(RouteKind::kSrPolicy, std::get<PolicyNlri>(nlri).policy.endpoint.family);
}

std::string describe(const Nlri& nlri) {
  if (const auto* prefix = std::get_if<Prefix>(&nlri)) return to_string(*prefix);
  if (const auto* id = std::get_if<ResourceId>(&nlri)) return to_string(*id);
  const auto& path = std::get<PolicyNlri>(nlri);
  return fmt::format("{} distinguisher {}", path.policy, path.distinguisher);
}

Expected<NlriField> decode_nlri(RouteFamily family, ByteView field, bool has_path_ids) {
  const Family addresses = info(family).addresses;
  NlriField decoded;
  for (Reader reader(field); !reader.empty();) {
    const std::uint32_t path_id = has_path_ids ? reader.u32() : 0;  // RFC 7911, 3
    const std::uint8_t bits = reader.u8();
    const RouteKind kind = info(family).kind;
    const bool in_octets = kind == RouteKind::kResource && bits == kResourceSize;
    const ByteView value = reader.take(in_octets ? bits : octets_for(bits));
    if (reader.overrun()) return fail("an NLRI runs past the end of its field");

    if (kind == RouteKind::kUnicast) {
      if (bits > address_bits(addresses)) return fail("a prefix has {} bits", bits);
      IpAddress address{addresses, {}};
      std::ranges::copy(value, address.octets.begin());
      decoded.routes.push_back({Prefix::covering(address, bits), path_id});
      continue;
    }
    if (kind == RouteKind::kResource && !in_octets && bits != 8 * kResourceSize) {
      return fail("a resource NLRI has the length {}, not 6 or 48", bits);
    }
    const auto nlri = kind == RouteKind::kResource ? read_resource(addresses, Reader(value))
                                                   : read_policy(addresses, bits, Reader(value));
    if (nlri) {
      decoded.routes.push_back({*nlri, path_id});
    } else {
      decoded.skipped.push_back(nlri.error());
    }
  }
  return decoded;
}

Bytes encode_nlri(const Nlri& nlri) {
  Writer writer;
  if (const auto* prefix = std::get_if<Prefix>(&nlri)) {
    writer.u8(prefix->length).append(prefix->address.bytes().first(octets_for(prefix->length)));
  } else if (const auto* id = std::get_if<ResourceId>(&nlri)) {
    writer.u8(8 * kResourceSize).u16(id->site).u32(id->resource);
  } else {
    const auto& [policy, distinguisher] = std::get<PolicyNlri>(nlri);
    writer.u8(policy_bits(policy.endpoint.family)).u32(distinguisher).u32(policy.color);
    writer.append(policy.endpoint.bytes());
  }
  return writer.bytes();
}

}  // namespace headway::bgp
