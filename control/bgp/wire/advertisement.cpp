#include "bgp/wire/advertisement.hpp"

#include "bgp/wire/edge_metadata.hpp"
#include "bgp/wire/sr_policy_tlv.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint8_t kOptionalTransitive = kOptional | kTransitive;

void add_attribute(Writer& attributes, std::uint8_t flags, AttributeType type, ByteView value) {
  const bool extended = value.size() > 0xff;
  attributes.u8(extended ? flags | kExtendedLength : flags).u8(static_cast<std::uint8_t>(type));
  attributes.counted(extended ? 2 : 1, value);
}

Bytes update_with(ByteView attributes) {
  return frame(MessageType::kUpdate, Writer().u16(0).counted(2, attributes));
}

Writer family_header(RouteFamily family, const Codepoints& codepoints) {
  return Writer().u16(info(family).afi).u8(codepoints.safi_of(family));
}

Writer encode_route(const RouteId& route, const SessionContext& session) {
  const bool has_path_id = session.agreed.add_path_send.contains(family_of(route.nlri));
  return Writer().number(route.path_id, has_path_id ? 4 : 0).append(encode_nlri(route.nlri));
}

Bytes unreachable(RouteFamily family, ByteView routes, const Codepoints& codepoints) {
  Writer attributes;
  add_attribute(attributes, kOptional, AttributeType::kMpUnreach,
                family_header(family, codepoints).append(routes));
  return update_with(attributes);
}

/// MP_REACH_NLRI, which goes first (RFC 7606, 5.1), and the attributes that every route has.
Writer common_attributes(const RouteId& route, IpAddress next_hop, const SessionContext& session) {
  const RouteFamily family = family_of(route.nlri);
  if (info(family).addresses == Family::kIpv6) next_hop = IpAddress::of(next_hop.mapped());
  Writer attributes;
  add_attribute(attributes, kOptional, AttributeType::kMpReach,
                family_header(family, session.local.codepoints)
                    .counted(1, next_hop.bytes())
                    .u8(0)
                    .append(encode_route(route, session)));
  add_attribute(attributes, kTransitive, AttributeType::kOrigin, Writer().u8(0));

  const std::uint32_t asn = session.local.asn;
  const auto path_of = [](std::uint32_t number, std::size_t size) {
    return Writer().u8(kAsSequence).u8(1).number(number, size);
  };
  if (session.is_internal()) {
    add_attribute(attributes, kTransitive, AttributeType::kAsPath, {});
    add_attribute(attributes, kTransitive, AttributeType::kLocalPref,
                  Writer().u32(Attributes{}.local_pref));
  } else if (session.agreed.four_octet_as || asn <= 0xffff) {
    add_attribute(attributes, kTransitive, AttributeType::kAsPath,
                  path_of(asn, session.agreed.four_octet_as ? 4 : 2));
  } else {  // RFC 6793, 4.2.2
    add_attribute(attributes, kTransitive, AttributeType::kAsPath, path_of(kAsTrans, 2));
    add_attribute(attributes, kOptionalTransitive, AttributeType::kAs4Path, path_of(asn, 4));
  }
  return attributes;
}

/// RFC 9830, 4.1
Expected<Writer> attributes_of(const RouteId& route, const PathAdvertisement& advertisement,
                               const SessionContext& session) {
  Writer attributes = common_attributes(route, session.local_address, session);
  if (advertisement.route_target) {
    add_attribute(attributes, kOptionalTransitive, AttributeType::kExtendedCommunities,
                  Writer().u16(kRouteTarget).append(advertisement.route_target->bytes()).u16(0));
  } else {
    add_attribute(attributes, kOptionalTransitive, AttributeType::kCommunities,
                  Writer().u32(kNoAdvertise));
  }
  return encode_sr_policy(advertisement.path, session.local.codepoints,
                          session.peer.schedule_format)
      .map([&](const Bytes& tunnel) {
        add_attribute(attributes, kOptionalTransitive, AttributeType::kTunnelEncapsulation, tunnel);
        return attributes;
      });
}

Expected<Writer> attributes_of(const RouteId& route, const MetricAdvertisement& advertisement,
                               const SessionContext& session) {
  const RouteFamily family = family_of(route.nlri);
  const RoutePath& path = advertisement.path;
  if (info(family).kind == RouteKind::kUnicast && !session.agreed.metadata.contains(family)) {
    return fail("the peer does not take Edge Metadata");
  }
  if (family == RouteFamily::kIpv4Unicast && path.endpoint.family == Family::kIpv6 &&
      !session.agreed.extended_next_hop) {
    return fail("the peer does not take IPv6 next hops for IPv4 routes");
  }
  Writer attributes = common_attributes(route, path.endpoint, session);
  if (!path.colors.empty()) {
    Writer communities;
    for (const Color& color : path.colors) communities.u16(kColorCommunity).u16(0).u32(color.value);
    add_attribute(attributes, kOptionalTransitive, AttributeType::kExtendedCommunities,
                  communities);
  }
  if (path.service_sid) {
    add_attribute(attributes, kOptionalTransitive, AttributeType::kPrefixSid,
                  encode_prefix_sid(*path.service_sid));
  }
  add_attribute(attributes, kOptional, AttributeType{session.local.codepoints.metadata_attribute},
                encode_edge_metadata(advertisement.metadata));
  return attributes;
}

}  // namespace

Expected<Bytes> encode_announcement(const RouteId& route, const Advertisement& advertisement,
                                    const SessionContext& session) {
  if (const RouteFamily family = family_of(route.nlri); !session.agreed.families.contains(family)) {
    return fail("the session does not carry {}", info(family).name);
  }
  const auto attributes = std::visit(
      [&](const auto& content) { return attributes_of(route, content, session); }, advertisement);
  if (!attributes) return tl::unexpected(attributes.error());
  Bytes message = update_with(*attributes);
  if (const std::size_t most = session.agreed.max_message_size(); message.size() > most) {
    return fail("it takes {} octets, and the peer's messages hold {}", message.size(), most);
  }
  return message;
}

Bytes encode_withdrawal(const RouteId& route, const SessionContext& session) {
  return unreachable(family_of(route.nlri), encode_route(route, session), session.local.codepoints);
}

// RFC 4724, 2
Bytes encode_end_of_rib(RouteFamily family, const Codepoints& codepoints) {
  return family == RouteFamily::kIpv4Unicast ? update_with({})
                                             : unreachable(family, {}, codepoints);
}

}  // namespace headway::bgp
