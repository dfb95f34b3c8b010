#include "bgp/wire/sr_policy_tlv.hpp"

#include <algorithm>
#include <array>
#include <bitset>

#include "bgp/wire/cs_id_tlv.hpp"
#include "bgp/wire/fields.hpp"
#include "bgp/wire/schedule_tlv.hpp"
#include "bgp/wire/segment_list_tlv.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint16_t kSrPolicyTunnel = 15;

// Sub-TLVs of the SR Policy TLV
constexpr std::uint8_t kPreference = 12;
constexpr std::uint8_t kBindingSid = 13;
constexpr std::uint8_t kExplicitNull = 14;
constexpr std::uint8_t kPriority = 15;
constexpr std::uint8_t kSrv6BindingSid = 20;
constexpr std::uint8_t kSegmentList = 128;
constexpr std::uint8_t kPathName = 129;
constexpr std::uint8_t kPolicyName = 130;
/// RFC 9012's own sub-TLVs, which have no role here and are ignored (RFC 9830, 2.3).
constexpr std::array<std::uint8_t, 9> kForOtherTunnels = {1, 2, 4, 6, 7, 8, 9, 10, 11};

constexpr std::uint8_t kSpecifiedBsidOnly = 0x80;
constexpr std::uint8_t kDropUponInvalid = 0x40;

/// RFC 9012, 2
std::size_t length_size(std::uint8_t type) { return type < 128 ? 1 : 2; }

Expected<> read_name(Reader value, std::string& name) {
  if (value.empty()) return fail("it is empty");
  value.skip(1);
  name = printable(value.take_rest());
  return {};
}

/// End.B6.Encaps and End.B6.Encaps.Red, each without and with NEXT-CSID.
std::optional<Encap> encap_of_behavior(std::uint16_t behavior) {
  if (behavior == 14 || behavior == 93) return Encap::kFull;
  if (behavior == 27 || behavior == 94) return Encap::kReduced;
  return std::nullopt;
}

class Decoder {
 public:
  Decoder(const Codepoints& codepoints, const PeerSettings& peer)
      : codepoints_(codepoints), peer_(peer) {}

  Expected<DecodedPath> decode(Reader reader) {
    std::bitset<256> seen;
    while (!reader.empty()) {
      const std::uint8_t type = reader.u8();
      const Reader value(reader.counted(length_size(type)));
      if (reader.overrun()) return fail("sub-TLV {} runs past the end of the SR Policy TLV", type);
      if (const auto read = read_sub_tlv(type, value, seen[type]); !read) {
        return fail("{}: {}", name_of(type), read.error());
      }
      seen[type] = true;
    }
    return settle_schedules(decoded_.path).map([&] { return std::move(decoded_); });
  }

 private:
  std::string name_of(std::uint8_t type) const {
    if (type == kSegmentList) return fmt::format("segment list {}", decoded_.path.lists.size());
    if (type == codepoints_.schedule) return "schedule sub-TLV";
    if (type == codepoints_.cs_id) return "CS-ID sub-TLV";
    return fmt::format("sub-TLV {}", type);
  }

  Expected<> read_sub_tlv(std::uint8_t type, Reader value, bool repeated) {
    CandidatePath& path = decoded_.path;
    if (type == kSegmentList) {
      return read_segment_list(value, codepoints_, peer_, path.lists.emplace_back(),
                               decoded_.unknown_sub_tlvs);
    }
    if (type == kSrv6BindingSid) return read_binding_sid(value, {18, 26});
    if (type == codepoints_.schedule) {
      return read_schedules(value.take_rest(), peer_.schedule_format, path.schedules);
    }
    if (type == codepoints_.cs_id) {
      return decode_cs_id(value.take_rest(), codepoints_).map([&](const auto& b) { path.bind(b); });
    }
    // Of the others, only the first counts (RFC 9830, 2.4).
    if (repeated) return {};
    switch (type) {
      case kPreference: return read_number(value, path.preference);
      case kBindingSid: return read_binding_sid(value, {2, 6, 18});
      case kExplicitNull: return expect_length(value, {3});
      case kPriority: return expect_length(value, {2}).map([&] { path.priority = value.u8(); });
      case kPathName: return read_name(value, path.name);
      case kPolicyName: return read_name(value, path.policy_name);
      default:
        if (std::ranges::count(kForOtherTunnels, type) == 0) {
          decoded_.unknown_sub_tlvs.push_back(type);
        }
        return {};
    }
  }

  Expected<> read_binding_sid(Reader value, std::initializer_list<std::size_t> lengths) {
    return expect_length(value, lengths).map([&] {
      CandidatePath& path = decoded_.path;
      const std::uint8_t flags = value.u8();
      value.skip(1);
      path.specified_bsid_only |= (flags & kSpecifiedBsidOnly) != 0;
      path.drop_upon_invalid |= (flags & kDropUponInvalid) != 0;
      if (value.size() == 4) path.binding_label = read_label(value);
      // A sender may give one SID in both encodings.
      const Ipv6Address sid = value.sid();
      if (sid == Ipv6Address{}) return;
      if (std::ranges::count(path.binding_sids, sid) == 0) path.binding_sids.push_back(sid);
      if (const auto encap = encap_of_behavior(value.u16())) path.binding_encaps[sid] = *encap;
    });
  }

  const Codepoints& codepoints_;
  const PeerSettings& peer_;
  DecodedPath decoded_;
};

}  // namespace

Expected<DecodedPath> decode_sr_policy(ByteView attribute, const Codepoints& codepoints,
                                       const PeerSettings& peer) {
  Reader reader(attribute);
  const std::uint16_t tunnel_type = reader.u16();
  const Reader tlv(reader.counted(2));
  if (reader.overrun()) return fail("the tunnel TLV runs past the end of its attribute");
  if (tunnel_type != kSrPolicyTunnel) return fail("tunnel type {} is not SR Policy", tunnel_type);
  if (!reader.empty()) return fail("there is more than one tunnel TLV");
  return Decoder(codepoints, peer).decode(tlv);
}

Expected<Bytes> encode_sr_policy(const CandidatePath& path, const Codepoints& codepoints,
                                 ScheduleFormat format) {
  for (const Schedule& schedule : path.all_schedules()) {
    if (const auto fits = check_fit(schedule, format); !fits) return tl::unexpected(fits.error());
  }
  Writer tlv;
  const auto add = [&](std::uint8_t type, ByteView value) {
    tlv.u8(type).counted(length_size(type), value);
  };

  add(kPreference, Writer().u16(0).u32(path.preference));
  const unsigned flags = (path.specified_bsid_only ? kSpecifiedBsidOnly : 0U) |
                         (path.drop_upon_invalid ? kDropUponInvalid : 0U);
  if (path.binding_sids.empty() && flags != 0) add(kBindingSid, Writer().u8(flags).u8(0));
  for (const Ipv6Address& sid : path.binding_sids) {
    add(kSrv6BindingSid, Writer().u8(flags).u8(0).append(sid.octets));
  }
  if (path.priority != kDefaultPriority) add(kPriority, Writer().u8(path.priority).u8(0));
  if (!path.policy_name.empty()) add(kPolicyName, Writer().u8(0).text(path.policy_name));
  if (!path.name.empty()) add(kPathName, Writer().u8(0).text(path.name));
  for (const Bytes& value : encode_schedules(path.schedules, format)) {
    add(codepoints.schedule, value);
  }
  for (const ServiceBinding& binding : path.services) {
    for (const Bytes& value : encode_cs_id(binding, codepoints)) add(codepoints.cs_id, value);
  }
  for (const SegmentList& list : path.lists) {
    add(kSegmentList, encode_segment_list(list, codepoints, format));
  }
  return Writer().u16(kSrPolicyTunnel).counted(2, tlv).bytes();
}

bool is_assigned_sub_tlv(std::uint8_t type) {
  return type <= kSrv6BindingSid || (type >= kSegmentList && type <= kPolicyName);
}

}  // namespace headway::bgp
