#include "bgp/attributes.hpp"

#include <algorithm>
#include <array>

#include "bgp/edge_metadata.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint8_t kAsSet = 1;
constexpr std::uint8_t kAsConfederationSet = 4;
constexpr std::uint16_t kRouteOrigin = 0x0103;
// The other two forms of a route target, with a two-octet and a four-octet AS number.
constexpr std::array<std::uint16_t, 2> kAsRouteTargets = {0x0002, 0x0202};

Expected<AsPath> read_as_path(Reader value, std::size_t number_size) {
  AsPath path;
  while (!value.empty()) {
    const std::uint8_t type = value.u8();
    const std::uint8_t count = value.u8();
    if (type < kAsSet || type > kAsConfederationSet) {
      return fail("it has a segment of type {}", type);
    }
    if (count == 0) return fail("it has an empty segment");
    Reader numbers(value.take(count * number_size));
    if (value.overrun()) return fail("a segment runs past its end");
    if (type > kAsSequence) continue;  // RFC 5065, 5.3: confederation segments do not count
    while (!numbers.empty()) {
      path.numbers.push_back(static_cast<std::uint32_t>(numbers.number(number_size)));
    }
    path.length += type == kAsSet ? 1 : count;
  }
  if (std::ranges::count(path.numbers, 0) != 0) return fail("it holds AS 0");  // RFC 7607, 2
  return path;
}

void read_extended_communities(Reader value, Attributes& attributes) {
  while (!value.empty()) {
    Reader community(value.take(8));
    const std::uint16_t type = community.u16();
    if (type == kRouteTarget) attributes.route_targets.push_back(community.address(Family::kIpv4));
    if (type == kRouteOrigin && !attributes.route_origin) {
      attributes.route_origin = community.address(Family::kIpv4);
    }
    attributes.has_route_target |=
        type == kRouteTarget || std::ranges::count(kAsRouteTargets, type) != 0;
  }
}

enum class Size : std::uint8_t { kAny, kExactly, kMultipleOf };
enum class From : std::uint8_t { kAnyPeer, kInternalPeers };
enum class OnError : std::uint8_t { kWithdraw, kDiscard };

struct Rule {
  AttributeType type;
  std::string_view name;
  std::uint8_t flags;
  Expected<> (*decode)(Reader value, AttributeDecoder& decoder);
  Size size = Size::kAny;
  std::size_t unit = 0;
  From from = From::kAnyPeer;
  OnError on_error = OnError::kWithdraw;
};

constexpr auto kRules = std::to_array<Rule>({
    {AttributeType::kOrigin, "ORIGIN", kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       const std::uint8_t origin = value.u8();
       if (origin > 2) return fail("its value is {}", origin);
       d.attributes.origin = origin;
       return {};
     },
     Size::kExactly, 1},
    {AttributeType::kAsPath, "AS_PATH", kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       return read_as_path(value, d.session.agreed.four_octet_as ? 4 : 2).map([&](AsPath path) {
         d.attributes.as_path = std::move(path);
       });
     }},
    {AttributeType::kNextHop, "NEXT_HOP", kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.attributes.next_hop = value.address(Family::kIpv4);
       return {};
     },
     Size::kExactly, 4},
    {AttributeType::kMed, "MULTI_EXIT_DISC", kOptional,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.attributes.med = value.u32();
       return {};
     },
     Size::kExactly, 4},
    {AttributeType::kLocalPref, "LOCAL_PREF", kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.attributes.local_pref = value.u32();
       return {};
     },
     Size::kExactly, 4, From::kInternalPeers},
    {AttributeType::kAtomicAggregate, "ATOMIC_AGGREGATE", kTransitive,
     [](Reader, AttributeDecoder&) -> Expected<> { return {}; }, Size::kExactly, 0, From::kAnyPeer,
     OnError::kDiscard},
    {AttributeType::kCommunities, "COMMUNITIES", kOptional | kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       while (!value.empty()) d.attributes.no_advertise |= value.u32() == kNoAdvertise;
       return {};
     },
     Size::kMultipleOf, 4},
    {AttributeType::kOriginatorId, "ORIGINATOR_ID", kOptional,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.attributes.originator_id = value.address(Family::kIpv4);
       return {};
     },
     Size::kExactly, 4, From::kInternalPeers},
    {AttributeType::kClusterList, "CLUSTER_LIST", kOptional,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.attributes.cluster_list_length = static_cast<std::uint32_t>(value.size() / 4);
       return {};
     },
     Size::kMultipleOf, 4, From::kInternalPeers},
    {AttributeType::kExtendedCommunities, "EXTENDED_COMMUNITIES", kOptional | kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       read_extended_communities(value, d.attributes);
       return {};
     },
     Size::kMultipleOf, 8},
    {AttributeType::kAs4Path, "AS4_PATH", kOptional | kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       return read_as_path(value, 4).map([&](AsPath path) { d.as4_path = std::move(path); });
     },
     Size::kAny, 0, From::kAnyPeer, OnError::kDiscard},
    {AttributeType::kTunnelEncapsulation, "Tunnel Encapsulation", kOptional | kTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.tunnel_encapsulation = value.take_rest();
       return {};
     }},
});

/// Its type is a setting.
constexpr Rule kEdgeMetadataRule = {
    {}, "Edge Metadata", kOptional, [](Reader value, AttributeDecoder& d) -> Expected<> {
      return decode_edge_metadata(value.take_rest(), d.discarded).map([&](const ComputeMetrics& m) {
        d.attributes.metrics = m;
      });
    }};

const Rule* find_rule(AttributeType type) {
  const auto* rule = std::ranges::find(kRules, type, &Rule::type);
  return rule != kRules.end() ? rule : nullptr;
}

Expected<> apply(const Rule& rule, const RawAttribute& attribute, AttributeDecoder& decoder) {
  if (const unsigned flags = attribute.flags & (kOptional | kTransitive); flags != rule.flags) {
    return fail("its flags are {:#04x}, not {:#04x}", flags, rule.flags);
  }
  const std::size_t size = attribute.value.size();
  if ((rule.size == Size::kExactly && size != rule.unit) ||
      (rule.size == Size::kMultipleOf && (size == 0 || size % rule.unit != 0))) {
    return fail("its length is {}", size);
  }
  return rule.decode(Reader(attribute.value), decoder);
}

}  // namespace

Expected<> AttributeDecoder::read(const RawAttribute& attribute) {
  const bool is_metadata =
      attribute.type == AttributeType{session.local.codepoints.metadata_attribute};
  const Rule* rule = is_metadata ? &kEdgeMetadataRule : find_rule(attribute.type);
  if (rule == nullptr || (rule->from == From::kInternalPeers && !session.is_internal())) return {};

  const auto result = apply(*rule, attribute, *this);
  if (result) return {};
  const auto error = fail("{}: {}", rule->name, result.error());
  if (rule->on_error == OnError::kWithdraw) return error;
  discarded.push_back(error.value());
  return {};
}

Attributes AttributeDecoder::finish() {
  // RFC 6793, 4.2.3: AS4_PATH gives the true numbers for the far end of an old speaker's path.
  auto& path = attributes.as_path;
  if (!session.agreed.four_octet_as && path && as4_path &&
      as4_path->numbers.size() <= path->numbers.size()) {
    std::ranges::copy_backward(as4_path->numbers, path->numbers.end());
  }
  return std::move(attributes);
}

bool is_known_attribute(AttributeType type) {
  return find_rule(type) != nullptr || type == AttributeType::kMpReach ||
         type == AttributeType::kMpUnreach;
}

}  // namespace headway::bgp
