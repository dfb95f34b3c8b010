#include "bgp/wire/segment_list_tlv.hpp"

#include <array>
#include <utility>

#include "bgp/wire/fields.hpp"
#include "bgp/wire/schedule_tlv.hpp"

namespace headway::bgp {
namespace {

constexpr std::uint8_t kSegmentA = 1;
constexpr std::uint8_t kWeight = 9;
constexpr std::uint8_t kSegmentB = 13;
constexpr std::uint8_t kSegmentListId = 19;
constexpr std::array<std::uint8_t, 7> kMplsSegments = {kSegmentA, 3, 4, 5, 6, 7, 8};

/// The deprecated codes of B, I, J and K, and the temporary ones of L to O.
constexpr std::array<std::uint8_t, 8> kOtherSegments = {2, 10, 11, 12, 20, 21, 22, 23};

constexpr std::uint8_t kVerify = 0x80;
constexpr std::uint8_t kHasStructure = 0x10;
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

// Real senders set the S and B flags without regard to what follows, so the length decides.
Expected<> read_segment(const SegmentType& type, Reader value, SegmentList& list) {
  const std::size_t bare = 2 + type.descriptor_size;
  auto valid =
      type.code == kSegmentB
          ? expect_length(value, {bare + kSidSize, bare + kSidSize + kStructureSize})
          : expect_length(value, {bare, bare + kSidSize, bare + kSidSize + kStructureSize});
  if (!valid) return valid;
  const std::uint8_t flags = value.u8();
  value.skip(bare - 1);
  const Ipv6Address sid = value.sid();
  if (sid == Ipv6Address{}) {
    list.unsupported = fmt::format("a type {} segment carries no SID", type.letter);
    return {};
  }
  list.segments.push_back(sid);
  if ((flags & kVerify) != 0) list.to_verify.push_back(sid);
  if (value.empty()) return {};

  const std::uint16_t behavior = value.u16();
  value.skip(2);
  const SidStructure structure{behavior, value.u8(), value.u8(), value.u8(), value.u8()};
  // One that cannot be true leaves the SID usable, as one of unknown structure.
  if (structure.bits() <= address_bits(Family::kIpv6)) list.structures.emplace(sid, structure);
  return {};
}

Expected<> read_mpls_segment(std::uint8_t type, Reader value, SegmentList& list) {
  list.unsupported = "it has MPLS segments";
  if (type != kSegmentA) return {};
  return expect_length(value, {6}).map([&] {
    value.skip(2);
    list.labels.push_back(read_label(value));
  });
}

}  // namespace

Expected<> read_segment_list(Reader value, const Codepoints& codepoints, const PeerSettings& peer,
                             SegmentList& list, std::vector<std::uint8_t>& unknown) {
  bool has_weight = false;
  const auto read_sub_tlv = [&](std::uint8_t type, Reader inner) -> Expected<> {
    if (type == kWeight) {
      return std::exchange(has_weight, true) ? Expected<>{} : read_number(inner, list.weight);
    }
    if (type == codepoints.list_schedule) {
      return read_schedules(inner.take_rest(), peer.schedule_format, list.schedules);
    }
    const auto* segment = std::ranges::find(kSrv6Segments, type, &SegmentType::code);
    if (segment != kSrv6Segments.end()) return read_segment(*segment, inner, list);
    if (std::ranges::count(kMplsSegments, type) != 0) return read_mpls_segment(type, inner, list);
    // Even where unknown sub-TLVs are ignored, a list must not be used with a segment left out.
    if (std::ranges::count(kOtherSegments, type) != 0) {
      list.unsupported = fmt::format("it has a segment of type code {}", type);
    }
    if (type != kSegmentListId) unknown.push_back(type);
    return {};
  };

  if (value.empty()) return fail("it is empty");
  value.skip(1);
  while (!value.empty()) {
    const std::uint8_t type = value.u8();
    const Reader inner(value.counted(1));
    if (value.overrun()) return fail("sub-TLV {} runs past its end", type);
    if (const auto read = read_sub_tlv(type, inner); !read) {
      return fail("sub-TLV {}: {}", type, read.error());
    }
  }
  if (list.weight == 0 && peer.accepts.zero_weight) list.weight = SegmentList{}.weight;
  return {};
}

Bytes encode_segment_list(const SegmentList& list, const Codepoints& codepoints,
                          ScheduleFormat format) {
  Writer writer;
  writer.u8(0);
  for (const Bytes& value : encode_schedules(list.schedules, format)) {
    writer.u8(codepoints.list_schedule).counted(1, value);
  }
  writer.u8(kWeight).counted(1, Writer().u16(0).u32(list.weight));
  for (const Ipv6Address& sid : list.segments) {
    const auto known = list.structures.find(sid);
    const bool has_structure = known != list.structures.end();
    Writer segment = Writer().u8(has_structure ? kHasStructure : 0).u8(0).append(sid.octets);
    if (has_structure) {
      const auto& [behavior, block, node, function, argument] = known->second;
      segment.u16(behavior).u16(0).u8(block).u8(node).u8(function).u8(argument);
    }
    writer.u8(kSegmentB).counted(1, segment);
  }
  return writer.bytes();
}

bool is_assigned_list_sub_tlv(std::uint8_t type) { return type <= kSegmentListId; }

}  // namespace headway::bgp
