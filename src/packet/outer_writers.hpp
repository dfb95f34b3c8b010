// The two ways to write a packet's outer headers. Each says how large they are, and writes them.
#pragma once

#include "cpu/vectors.hpp"
#include "packet/burst.hpp"

namespace headway {

inline constexpr std::size_t kFixedPart = offsetof(OuterHeaders, segments);
inline constexpr std::size_t kSidSize = sizeof(Ipv6Address);

inline void copy_sids(std::uint8_t* out, const Ipv6Address* sids, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i, out += kSidSize) {
    std::memcpy(out, &sids[i], kSidSize);
    // Keeps the compiler from turning a few vector moves into a call or a `rep movs`.
    asm("" : "+r"(out));
  }
}

/// Writes a list's prebuilt headers as they are.
struct PrebuiltWriter {
  PrebuiltWriter(const Burst& burst, std::size_t index)
      : list(*burst.packets[index].encapsulation) {}

  std::size_t size() const { return list.size; }

  /// In blocks, of which the last may overlap the one before.
  template <class Vectors>
  void write(std::uint8_t* out, std::size_t total, Vectors vectors) const {
    const auto* headers = reinterpret_cast<const std::uint8_t*>(&list.headers);
    if (total - kBlock > kBlock) [[unlikely]] {
      if (total < kBlock) {
        view<Ipv6Header>(out) = list.headers.ipv6;
        return;
      }
      for (std::size_t at = kBlock; at < total - kBlock; at += kBlock) {
        vectors.copy_block(out + at, headers + at);
      }
    }
    vectors.copy_block(out, headers);
    vectors.copy_block(out + total - kBlock, headers + total - kBlock);
  }

  const Encapsulation& list;
};

/// Writes a list's headers with a service SID appended, or with the SRH in another form.
struct AppendingWriter {
  AppendingWriter(const Encapsulation& original, SidAppend append)
      : list(original), changes(list, append.last_sid, append.encap.value_or(list.shape.encap)) {}
  AppendingWriter(const Burst& burst, std::size_t index)
      : AppendingWriter(*burst.packets[index].encapsulation, burst.appends[index]) {}

  std::size_t size() const { return changes.shape.size(); }

  template <class Vectors>
  void write(std::uint8_t* out, std::size_t /*total*/, Vectors /*vectors*/) const {
    const OuterShape shape = changes.shape;
    auto& ipv6 = view<Ipv6Header>(out);
    ipv6 = list.headers.ipv6;
    ipv6.next_header = shape.next_header();
    if (shape.segments == 1) ipv6.destination = changes.last;
    if (shape.in_srh() == 0) return;
    // GCC would put a whole SRH together on the stack, and stall on reading it back.
    static constexpr SegmentRoutingHeader kAnySrh = OuterShape{}.srh();
    auto& srh = view<SegmentRoutingHeader>(out + sizeof ipv6) = kAnySrh;
    srh.extension_length = shape.srh().extension_length;
    srh.segments_left = shape.srh().segments_left;
    srh.last_entry = shape.srh().last_entry;
    // Entry 0 is the last segment (RFC 8754, 2), so the list grows at its front.
    view<Ipv6Address>(out + kFixedPart) = changes.last;
    const std::size_t replaced = shape.segments == list.shape.segments ? 1 : 0;
    copy_sids(out + kFixedPart + kSidSize, &list.headers.segments[replaced], shape.in_srh() - 1);
  }

  const Encapsulation& list;
  AppendedList changes;
};

/// The list with a SID appended, as prebuilt headers. Nothing if that would make too many segments.
/// `last_sid` may be null.
inline std::optional<Encapsulation> with_last_sid(const Encapsulation& list,
                                                  const Segment* last_sid) {
  const AppendingWriter appended(list, {last_sid, {}});
  if (appended.changes.shape.segments > kMaxSegments) return std::nullopt;
  Encapsulation made{list.next_hops, appended.changes.shape.size(), appended.changes.shape};
  appended.write(reinterpret_cast<std::uint8_t*>(&made.headers), made.size, Vectors<16>{});
  return made;
}

}  // namespace headway
