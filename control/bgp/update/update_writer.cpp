#include "bgp/update/update_writer.hpp"

#include "bgp/family/handler.hpp"
#include "bgp/family/next_hop.hpp"
#include "bgp/wire/open.hpp"

namespace headway::bgp {
namespace {

/// The lengths of the withdrawn routes and of the attributes.
constexpr std::size_t kLengthFields = 4;

Bytes update_with(ByteView attributes) {
  return frame(MessageType::kUpdate, Writer().u16(0).counted(2, attributes));
}

/// The attributes that a route of every family has.
Writer common_attributes(const SessionContext& session) {
  Writer attributes;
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

Expected<> check_carried(RouteFamily family, const SessionContext& session) {
  if (session.agreed.families.contains(family)) return {};
  return fail("the session does not carry {}", info(family).name);
}

}  // namespace

UpdateWriter::UpdateWriter(AttributeType type, RouteFamily family, const SessionContext& session)
    : type_(type),
      multiprotocol_(encode_family(family, session.local.codepoints)),
      max_size_(session.agreed.max_message_size()),
      has_path_ids_(session.agreed.add_path_send.contains(family)) {}

Expected<UpdateWriter> UpdateWriter::announcing(RouteFamily family,
                                                const Advertisement& advertisement,
                                                const SessionContext& session) {
  const auto encoded = check_carried(family, session).and_then([&] {
    return handler_of(family).encode_attributes(family, advertisement, session);
  });
  if (!encoded) return tl::unexpected(encoded.error());
  UpdateWriter writer(AttributeType::kMpReach, family, session);
  writer.multiprotocol_.counted(1, encode_next_hop(family, encoded->next_hop)).u8(0);
  writer.other_attributes_.append(common_attributes(session)).append(encoded->attributes);
  return writer;
}

Expected<UpdateWriter> UpdateWriter::withdrawing(RouteFamily family,
                                                 const SessionContext& session) {
  return check_carried(family, session).map([&] {
    return UpdateWriter(AttributeType::kMpUnreach, family, session);
  });
}

Expected<> UpdateWriter::add(const RouteId& route) {
  const Bytes nlri = encode_nlri(route.nlri);
  const std::size_t id_size = has_path_ids_ ? 4 : 0;  // RFC 7911, 3
  const std::size_t size = kHeaderSize + kLengthFields + other_attributes_.bytes().size() +
                           attribute_size(multiprotocol_.bytes().size() + id_size + nlri.size());
  if (size > max_size_) {
    return fail("it takes {} octets, and the peer's messages hold {}", size, max_size_);
  }
  multiprotocol_.number(route.path_id, id_size).append(nlri);
  has_routes_ = true;
  return {};
}

Bytes UpdateWriter::message() const {
  Writer attributes;
  add_attribute(attributes, kOptional, type_, multiprotocol_);
  return update_with(attributes.append(other_attributes_));
}

// RFC 4724, 2
Bytes encode_end_of_rib(RouteFamily family, const Codepoints& codepoints) {
  Writer attributes;
  if (family != RouteFamily::kIpv4Unicast) {
    add_attribute(attributes, kOptional, AttributeType::kMpUnreach,
                  encode_family(family, codepoints));
  }
  return update_with(attributes);
}

}  // namespace headway::bgp
