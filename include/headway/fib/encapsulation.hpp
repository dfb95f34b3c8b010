// The headers that H.Encaps and H.Encaps.Red put in front of a packet (RFC 8986, 5.1 and 5.2).
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "headway/fib/fib.hpp"
#include "headway/net/csid.hpp"
#include "headway/net/headers.hpp"

namespace headway {

/// A reduced SRH leaves out the first segment, and is itself left out if that is the only one.
enum class Encap : std::uint8_t { kFull, kReduced };

/// Laid out as on the wire.
struct OuterHeaders {
  Ipv6Header ipv6{};
  SegmentRoutingHeader srh{};
  /// Last first, and with the first segment even if the SRH is reduced.
  std::array<Ipv6Address, kMaxSegments> segments{};
};
static_assert(sizeof(OuterHeaders) == 48 + 16 * kMaxSegments);

/// How many segments, or containers of compressed ones, a packet visits, and in which form.
struct OuterShape {
  std::uint8_t segments = 1;
  Encap encap = Encap::kFull;

  constexpr std::size_t in_srh() const { return segments - (encap == Encap::kReduced ? 1U : 0U); }

  constexpr std::uint16_t size() const {
    const std::size_t srh = sizeof(SegmentRoutingHeader) + in_srh() * sizeof(Ipv6Address);
    return static_cast<std::uint16_t>(sizeof(Ipv6Header) + (in_srh() != 0 ? srh : 0));
  }

  constexpr std::uint8_t next_header() const {
    return in_srh() != 0 ? kProtocolRouting : kProtocolIpv6;
  }

  /// RFC 8754, 4.1 and 4.1.1
  constexpr SegmentRoutingHeader srh() const {
    return {.next_header = kProtocolIpv6,
            .extension_length = static_cast<std::uint8_t>(2 * in_srh()),
            .routing_type = SegmentRoutingHeader::kRoutingType,
            .segments_left = static_cast<std::uint8_t>(segments - 1),
            .last_entry = static_cast<std::uint8_t>(in_srh() - 1),
            .flags = 0,
            .tag = {}};
  }
};

/// A segment list, ready to push. A packet copies `size` octets of `headers`, which are made for an
/// inner IPv6 packet, and patches in its traffic class, flow label and length.
struct Encapsulation {
  Slot next_hops = 0;
  std::uint16_t size = 0;
  OuterShape shape;
  OuterHeaders headers;
  Container::Fill last_fill;
};

/// How a packet's headers differ from those of its list.
struct AppendedList {
  /// `last_sid` may be null, and is not appended to a list that ends in it.
  constexpr AppendedList(const Encapsulation& list, const Segment* last_sid, Encap encap)
      : shape{list.shape.segments, encap}, last(list.headers.segments[0]) {
    Container container(last, list.last_fill);
    if (last_sid == nullptr || container.last_sid() == last_sid->sid) return;
    const bool packed = container.take(*last_sid);
    last = packed ? container.address() : last_sid->sid;
    if (!packed) ++shape.segments;
  }

  OuterShape shape;
  /// This address follows the list's last entry if there are more segments now, and otherwise
  /// replaces it.
  Ipv6Address last;
};

}  // namespace headway
