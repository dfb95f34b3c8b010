#include "bgp/wire/rules.hpp"

#include <algorithm>

#include "bgp/wire/attributes.hpp"
#include "bgp/wire/message.hpp"
#include "bgp/wire/open.hpp"
#include "bgp/wire/segment_list_tlv.hpp"
#include "bgp/wire/sr_policy_tlv.hpp"

namespace headway::bgp {
namespace {

/// What an UPDATE leaves for a path, whatever the peer and the addresses.
constexpr std::size_t kMaxEncodedPath = kMaxExtendedSize - 128;

Expected<> check_path_fits(const CandidatePath& path, const Codepoints& codepoints,
                           const PeerSettings& peer) {
  const auto encoded = encode_sr_policy(path, codepoints, peer.schedule_format);
  if (!encoded) return fail("a path that peer {} can take, but {}", peer.address, encoded.error());
  if (encoded->size() > kMaxEncodedPath) {
    return fail("a path that fits one BGP message; split it into several paths");
  }
  return {};
}

bool is_assigned_safi(std::uint8_t code) {
  return std::ranges::any_of(kFamilies, [code](const FamilyInfo& family) {
    return family.safi_setting == nullptr && family.safi == code;
  });
}

}  // namespace

constexpr WireRules kWireRules{
    .is_policy_sub_tlv = is_assigned_sub_tlv,
    .is_list_sub_tlv = is_assigned_list_sub_tlv,
    .is_attribute = [](std::uint8_t code) { return is_known_attribute(AttributeType{code}); },
    .is_capability = is_known_capability,
    .is_safi = is_assigned_safi,
    .check_path = check_path_fits};

}  // namespace headway::bgp
