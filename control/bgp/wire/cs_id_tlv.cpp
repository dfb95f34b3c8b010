#include "bgp/wire/cs_id_tlv.hpp"

#include <algorithm>

namespace headway::bgp {
namespace {

constexpr std::size_t kFlagsAndReserved = 2;
/// As many of 16 octets as a one-octet length holds.
constexpr std::size_t kCsciIdsPerTlv = 11;

enum class Unknown : std::uint8_t { kRefuse, kSkip };

std::optional<ServiceBinding> decode_as(Family width, Unknown unknown, ByteView value,
                                        const Codepoints& codepoints) {
  Reader reader(value);
  reader.skip(kFlagsAndReserved);
  ServiceBinding binding{reader.address(width).unmapped(), {}};
  while (!reader.empty()) {
    const std::uint8_t type = reader.u8();
    Reader id(reader.counted(1));
    if (type != codepoints.csci_id) {
      if (unknown == Unknown::kRefuse) return std::nullopt;
      continue;
    }
    id.skip(kFlagsAndReserved);
    if (id.size() != 4 && id.size() != 16) return std::nullopt;
    binding.csci_ids.push_back(IpAddress::of(id.take_rest()).unmapped());
  }
  return reader.overrun() ? std::nullopt : std::optional(binding);
}

}  // namespace

Expected<ServiceBinding> decode_cs_id(ByteView value, const Codepoints& codepoints) {
  // Nothing on the wire gives the CS-ID's width. The tail of a CSCI-ID can look like an unknown
  // sub-sub-TLV, so a reading that needs none goes first.
  for (const Unknown unknown : {Unknown::kRefuse, Unknown::kSkip}) {
    for (const Family width : {Family::kIpv6, Family::kIpv4}) {
      const auto binding = decode_as(width, unknown, value, codepoints);
      if (!binding) continue;
      if (binding->cs_id.is_unspecified()) return fail("the CS-ID is 0");
      if (std::ranges::any_of(binding->csci_ids, &IpAddress::is_unspecified)) {
        return fail("a CSCI-ID is 0");
      }
      return *binding;
    }
  }
  return fail("its {} octets fit neither a 16-octet nor a 4-octet CS-ID", value.size());
}

std::vector<Bytes> encode_cs_id(const ServiceBinding& binding, const Codepoints& codepoints) {
  std::vector<Bytes> values;
  std::span<const IpAddress> rest = binding.csci_ids;
  while (values.empty() || !rest.empty()) {
    const std::size_t count = std::min(rest.size(), kCsciIdsPerTlv);
    Writer value;
    // Section 4.1: an SRv6 network uses 16 octets.
    value.u16(0).append(binding.cs_id.mapped().octets);
    for (const IpAddress& id : rest.first(count)) {
      value.u8(codepoints.csci_id).counted(1, Writer().u16(0).append(id.bytes()));
    }
    values.push_back(value.bytes());
    rest = rest.subspan(count);
  }
  return values;
}

}  // namespace headway::bgp
