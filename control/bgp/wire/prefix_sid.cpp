#include "bgp/wire/prefix_sid.hpp"

#include "base/text.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint8_t kL3Service = 5;
constexpr std::uint8_t kSidInformation = 1;
constexpr std::uint8_t kSidStructure = 1;
constexpr std::size_t kSidInformationSize = 21;
constexpr std::size_t kSidStructureSize = 6;

/// Checks that a run of TLVs fills `bytes` exactly, and returns the value of the first of a type.
Expected<std::optional<ByteView>> find_first(std::uint8_t wanted, ByteView bytes,
                                             std::string_view level) {
  std::optional<ByteView> found;
  for (Reader reader(bytes); !reader.empty();) {
    const std::uint8_t type = reader.u8();
    const ByteView value = reader.counted(2);
    if (reader.overrun()) return fail("{} {} runs past its end", level, type);
    if (type == wanted && !found) found = value;
  }
  return found;
}

// Sections 3.1 and 3.2.1
Expected<std::optional<ServiceSid>> read_sid_information(Reader reader) {
  if (reader.size() < kSidInformationSize) {
    return fail("its SID information has {} octets", reader.size());
  }
  ServiceSid service;
  reader.skip(1);
  service.sid = reader.sid();
  reader.skip(1);
  service.structure.behavior = reader.u16();
  reader.skip(1);

  const auto found = find_first(kSidStructure, reader.take_rest(), "sub-sub-TLV");
  if (!found) return tl::unexpected(found.error());
  const std::optional<ByteView> structure = *found;
  if (!structure) return service;
  if (structure->size() != kSidStructureSize) {
    return fail("its SID structure has {} octets", structure->size());
  }
  Reader bits(*structure);
  service.structure = {service.structure.behavior, bits.u8(), bits.u8(), bits.u8(), bits.u8()};
  service.transposition_length = bits.u8();
  service.transposition_offset = bits.u8();
  return service;
}

/// End.DX6, DX4, DT6, DT4 and DT46, in their plain and their NEXT-CSID forms.
bool is_decapsulation(std::uint16_t behavior) {
  return (behavior >= 16 && behavior <= 20) || (behavior >= 60 && behavior <= 64);
}

}  // namespace

// Section 7
Expected<std::optional<ServiceSid>> decode_prefix_sid(ByteView attribute) {
  using Found = std::optional<ByteView>;
  return find_first(kL3Service, attribute, "TLV")
      .and_then([](Found service) -> Expected<Found> {
        if (!service) return std::nullopt;
        if (service->empty()) return fail("its service TLV is empty");
        return find_first(kSidInformation, service->subspan(1), "sub-TLV");
      })
      .and_then([](Found information) -> Expected<std::optional<ServiceSid>> {
        return information ? read_sid_information(Reader(*information)) : std::nullopt;
      });
}

Bytes encode_prefix_sid(const Ipv6Address& sid) {
  constexpr std::uint16_t kOpaque = 0xffff;
  const Writer information = Writer().u8(0).append(sid.octets).u8(0).u16(kOpaque).u8(0);
  return Writer()
      .u8(kL3Service)
      .counted(2, Writer().u8(0).u8(kSidInformation).counted(2, information))
      .bytes();
}

// Section 3.2.1
Expected<> check_for_unicast(const ServiceSid& service) {
  const SidStructure& structure = service.structure;
  if (service.transposition_length != 0 || service.transposition_offset != 0) {
    return fail("its service SID is transposed, and a unicast route has no label");
  }
  if (structure.bits() > address_bits(Family::kIpv6)) {
    return fail("the parts of its service SID add up to {} bits", structure.bits());
  }
  if (structure.argument != 0 && !is_decapsulation(structure.behavior)) {
    return fail("its service SID takes an argument for behavior {}", structure.behavior);
  }
  if (!is_routable(service.sid)) return fail("its service SID, {}, is not routable", service.sid);
  return {};
}

}  // namespace headway::bgp
