#include "bgp/wire/attributes.hpp"

#include <algorithm>
#include <array>

#include "bgp/wire/edge_metadata.hpp"
#include "bgp/wire/fields.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint8_t kAsSet = 1;
constexpr std::uint8_t kAsConfederationSet = 4;
constexpr std::uint16_t kIpv6RouteOrigin = 0x0003;

constexpr std::size_t kMaxColors = 16;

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

// RFC 9830, 3: the fourth value of the CO bits counts as the first.
Color read_color(Reader community) {
  const auto endpoints = static_cast<Color::Endpoints>((community.u16() >> 14) % 3);
  return {community.u32(), endpoints};
}

// RFC 9256, 8.4.1: the highest color goes first.
void rank_colors(std::vector<Color>& colors) {
  std::erase_if(colors, [](const Color& color) { return color.value == 0; });
  std::ranges::sort(colors, std::greater<>());
  colors.erase(std::ranges::unique(colors, {}, &Color::value).begin(), colors.end());
  colors.resize(std::min(colors.size(), kMaxColors));
}

// RFC 5701, 2
void read_ipv6_extended_communities(Reader value, Attributes& attributes) {
  while (!value.empty()) {
    Reader community(value.take(20));
    if (community.u16() == kIpv6RouteOrigin && !attributes.route_origin) {
      attributes.route_origin = community.address(Family::kIpv6);
    }
  }
}

void read_extended_communities(Reader value, Attributes& attributes) {
  using Type = ExtendedCommunity::Type;
  while (!value.empty()) {
    ExtendedCommunity& community = attributes.extended_communities.emplace_back();
    std::ranges::copy(value.take(community.octets.size()), community.octets.begin());
    if (community.type() == Type::kColor) {
      attributes.colors.push_back(read_color(community.value()));
    }
    if (community.type() == Type::kIpv4RouteOrigin && !attributes.route_origin) {
      attributes.route_origin = community.value().address(Family::kIpv4);
    }
  }
  rank_colors(attributes.colors);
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
    {AttributeType::kAggregator, "AGGREGATOR", kOptionalTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       return expect_length(value, {d.session.agreed.four_octet_as ? 8U : 6U});
     },
     Size::kAny, 0, From::kAnyPeer, OnError::kDiscard},
    {AttributeType::kCommunities, "COMMUNITIES", kOptionalTransitive,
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
    {AttributeType::kExtendedCommunities, "EXTENDED_COMMUNITIES", kOptionalTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       read_extended_communities(value, d.attributes);
       return {};
     },
     Size::kMultipleOf, 8},
    {AttributeType::kAs4Path, "AS4_PATH", kOptionalTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       return read_as_path(value, 4).map([&](AsPath path) { d.as4_path = std::move(path); });
     },
     Size::kAny, 0, From::kAnyPeer, OnError::kDiscard},
    {AttributeType::kTunnelEncapsulation, "Tunnel Encapsulation", kOptionalTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       d.tunnel_encapsulation = value.take_rest();
       return {};
     }},
    {AttributeType::kIpv6ExtendedCommunities, "IPv6 extended communities", kOptionalTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       read_ipv6_extended_communities(value, d.attributes);
       return {};
     },
     Size::kMultipleOf, 20},
    {AttributeType::kLargeCommunities, "LARGE_COMMUNITY", kOptionalTransitive,
     [](Reader, AttributeDecoder&) -> Expected<> { return {}; }, Size::kMultipleOf, 12},
    {AttributeType::kPrefixSid, "Prefix-SID", kOptionalTransitive,
     [](Reader value, AttributeDecoder& d) -> Expected<> {
       return decode_prefix_sid(value.take_rest()).map([&](const auto& sid) {
         d.attributes.service_sid = sid;
       });
     }},
});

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

/// Edge Metadata has no rule, because its type code and the check of its flags are settings.
Expected<> read_metadata(const RawAttribute& attribute, AttributeDecoder& decoder) {
  const Tolerances& accepts = decoder.session.peer.accepts;
  if (decoder.session.agreed.metadata.empty() && !accepts.missing_metadata_capability) {
    decoder.discarded.emplace_back("Edge Metadata: the peer did not offer the capability");
    return {};
  }
  if ((attribute.flags & kOptional) == 0) return fail("Edge Metadata: it is not marked optional");
  if ((attribute.flags & kTransitive) != 0 && !accepts.transitive_metadata) {
    return fail("Edge Metadata: it is marked transitive (see transitive_metadata)");
  }
  auto metadata = decode_edge_metadata(attribute.value, decoder.discarded);
  if (!metadata) return fail("Edge Metadata: {}", metadata.error());
  decoder.attributes.metadata = std::move(*metadata);
  return {};
}

}  // namespace

Expected<> AttributeDecoder::read(const RawAttribute& attribute) {
  if (attribute.type == AttributeType{session.local.codepoints.metadata_attribute}) {
    return read_metadata(attribute, *this);
  }
  const Rule* rule = find_rule(attribute.type);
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

void add_attribute(Writer& attributes, std::uint8_t flags, AttributeType type, ByteView value) {
  const bool extended = value.size() > 0xff;
  attributes.u8(extended ? flags | kExtendedLength : flags).u8(static_cast<std::uint8_t>(type));
  attributes.counted(extended ? 2 : 1, value);
}

std::size_t attribute_size(std::size_t value_size) {
  return value_size + (value_size > 0xff ? 4 : 3);
}

}  // namespace headway::bgp
