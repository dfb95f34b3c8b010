#include "bgp/sr_policy_tlv.hpp"

#include <algorithm>
#include <array>
#include <bitset>

#include "bgp/cs_id_tlv.hpp"
#include "bgp/schedule_tlv.hpp"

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

// Sub-TLVs of a segment list
constexpr std::uint8_t kWeight = 9;
constexpr std::uint8_t kSegmentB = 13;
constexpr std::uint8_t kSegmentListId = 19;
constexpr std::array<std::uint8_t, 7> kMplsSegments = {1, 3, 4, 5, 6, 7, 8};

constexpr std::size_t kSidSize = 16;
constexpr std::size_t kStructureSize = 8;

/// An SRv6 segment is flags and one more octet, a descriptor, then the SID and its structure.
struct SegmentType {
  std::uint8_t code;
  char letter;
  std::size_t descriptor_size;
};
constexpr std::array<SegmentType, 4> kSrv6Segments = {
    {{kSegmentB, 'B', 0}, {14, 'I', 16}, {15, 'J', 40}, {16, 'K', 32}}};

bool holds(const auto& codes, std::uint8_t code) { return std::ranges::count(codes, code) != 0; }

/// RFC 9012, 2
std::size_t length_size(std::uint8_t type) { return type < 128 ? 1 : 2; }

Expected<> expect_length(const Reader& value, std::initializer_list<std::size_t> lengths) {
  if (std::ranges::count(lengths, value.size()) != 0) return {};
  return fail("its length is {}, not {}", value.size(), joined(lengths, " or "));
}

/// Flags, a reserved octet, and a 32-bit number.
Expected<> read_number(Reader value, std::uint32_t& number) {
  return expect_length(value, {6}).map([&] {
    number = static_cast<std::uint32_t>(value.number(6));
  });
}

Expected<> read_name(Reader value, std::string& name) {
  if (value.empty()) return fail("it is empty");
  value.skip(1);
  name = printable(value.take_rest());
  return {};
}

Expected<> read_schedules(Reader value, std::vector<Schedule>& schedules) {
  return decode_schedules(value.take_rest()).map([&](const std::vector<Schedule>& more) {
    std::ranges::copy(more, std::back_inserter(schedules));
  });
}

// Real senders set the S and B flags without regard to what follows, so the length decides.
Expected<> read_segment(const SegmentType& type, Reader value, SegmentList& list) {
  const std::size_t bare = 2 + type.descriptor_size;
  auto valid =
      type.code == kSegmentB
          ? expect_length(value, {bare + kSidSize, bare + kSidSize + kStructureSize})
          : expect_length(value, {bare, bare + kSidSize, bare + kSidSize + kStructureSize});
  if (!valid) return valid;
  value.skip(bare);
  if (const Ipv6Address sid = value.sid(); sid != Ipv6Address{}) {
    list.segments.push_back(sid);
  } else {
    list.unsupported = fmt::format("a type {} segment carries no SID", type.letter);
  }
  return {};
}

class Decoder {
 public:
  explicit Decoder(const Codepoints& codepoints) : codepoints_(codepoints) {}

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
    if (type == kSegmentList) return read_list(value, path.lists.emplace_back());
    if (type == kSrv6BindingSid) return read_binding_sid(value, {18, 26});
    if (type == codepoints_.schedule) return read_schedules(value, path.schedules);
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
        if (!holds(kForOtherTunnels, type)) decoded_.unknown_sub_tlvs.push_back(type);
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
      if (const Ipv6Address sid = value.sid(); sid != Ipv6Address{}) {
        path.binding_sids.push_back(sid);
      }
    });
  }

  Expected<> read_list(Reader reader, SegmentList& list) {
    if (reader.empty()) return fail("it is empty");
    reader.skip(1);
    bool has_weight = false;
    while (!reader.empty()) {
      const std::uint8_t type = reader.u8();
      const Reader value(reader.counted(1));
      if (reader.overrun()) return fail("sub-TLV {} runs past its end", type);
      if (type == kWeight && std::exchange(has_weight, true)) continue;
      if (const auto read = read_list_sub_tlv(type, value, list); !read) {
        return fail("sub-TLV {}: {}", type, read.error());
      }
    }
    return {};
  }

  Expected<> read_list_sub_tlv(std::uint8_t type, Reader value, SegmentList& list) {
    if (type == kWeight) return read_number(value, list.weight);
    if (type == codepoints_.list_schedule) return read_schedules(value, list.schedules);
    const auto* segment = std::ranges::find(kSrv6Segments, type, &SegmentType::code);
    if (segment != kSrv6Segments.end()) return read_segment(*segment, value, list);
    if (holds(kMplsSegments, type)) {
      list.unsupported = "it has MPLS segments";
    } else if (type != kSegmentListId) {
      decoded_.unknown_sub_tlvs.push_back(type);
    }
    return {};
  }

  const Codepoints& codepoints_;
  DecodedPath decoded_;
};

Writer encode_list(const SegmentList& list, const Codepoints& codepoints) {
  Writer writer;
  writer.u8(0);
  for (const Bytes& value : encode_schedules(list.schedules)) {
    writer.u8(codepoints.list_schedule).counted(1, value);
  }
  writer.u8(kWeight).counted(1, Writer().u16(0).u32(list.weight));
  for (const Ipv6Address& sid : list.segments) {
    writer.u8(kSegmentB).counted(1, Writer().u16(0).append(sid.octets));
  }
  return writer;
}

}  // namespace

Expected<DecodedPath> decode_sr_policy(ByteView attribute, const Codepoints& codepoints) {
  Reader reader(attribute);
  const std::uint16_t tunnel_type = reader.u16();
  const Reader tlv(reader.counted(2));
  if (reader.overrun()) return fail("the tunnel TLV runs past the end of its attribute");
  if (tunnel_type != kSrPolicyTunnel) return fail("tunnel type {} is not SR Policy", tunnel_type);
  if (!reader.empty()) return fail("there is more than one tunnel TLV");
  return Decoder(codepoints).decode(tlv);
}

Bytes encode_sr_policy(const CandidatePath& path, const Codepoints& codepoints) {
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
  if (path.priority != CandidatePath{}.priority) add(kPriority, Writer().u8(path.priority).u8(0));
  if (!path.policy_name.empty()) add(kPolicyName, Writer().u8(0).text(path.policy_name));
  if (!path.name.empty()) add(kPathName, Writer().u8(0).text(path.name));
  for (const Bytes& value : encode_schedules(path.schedules)) add(codepoints.schedule, value);
  for (const ServiceBinding& binding : path.services) {
    for (const Bytes& value : encode_cs_id(binding, codepoints)) add(codepoints.cs_id, value);
  }
  for (const SegmentList& list : path.lists) add(kSegmentList, encode_list(list, codepoints));
  return Writer().u16(kSrPolicyTunnel).counted(2, tlv).bytes();
}

bool is_assigned_sub_tlv(std::uint8_t type) {
  return type <= kSrv6BindingSid || (type >= kSegmentList && type <= kPolicyName);
}

bool is_assigned_list_sub_tlv(std::uint8_t type) { return type <= kSegmentListId; }

}  // namespace headway::bgp
