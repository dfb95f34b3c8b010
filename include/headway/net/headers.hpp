// Packet headers as they lie on the wire.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "headway/net/address.hpp"
#include "headway/net/byte_order.hpp"

namespace headway {

inline constexpr Be16 kEtherTypeIpv4{0x0800};
inline constexpr Be16 kEtherTypeVlan{0x8100};
inline constexpr Be16 kEtherTypeIpv6{0x86dd};
inline constexpr Be16 kEtherTypeServiceVlan{0x88a8};

inline constexpr std::uint8_t kProtocolHopByHop = 0;
inline constexpr std::uint8_t kProtocolIcmp = 1;
inline constexpr std::uint8_t kProtocolIpv4 = 4;
inline constexpr std::uint8_t kProtocolTcp = 6;
inline constexpr std::uint8_t kProtocolUdp = 17;
inline constexpr std::uint8_t kProtocolIpv6 = 41;
inline constexpr std::uint8_t kProtocolRouting = 43;
inline constexpr std::uint8_t kProtocolFragment = 44;
inline constexpr std::uint8_t kProtocolAuthentication = 51;
inline constexpr std::uint8_t kProtocolIcmpv6 = 58;
inline constexpr std::uint8_t kProtocolNone = 59;
inline constexpr std::uint8_t kProtocolDestinationOptions = 60;
inline constexpr std::uint8_t kProtocolSctp = 132;

inline constexpr std::uint16_t kMinIpv6Mtu = 1280;    // RFC 8200, 5
inline constexpr std::uint8_t kDefaultHopLimit = 64;  // RFC 2473, 6.3
inline constexpr std::size_t kVlanTagSize = 4;

constexpr bool has_ports(std::uint8_t protocol) {
  return protocol == kProtocolUdp || protocol == kProtocolTcp || protocol == kProtocolSctp;
}

struct EthernetHeader {
  MacAddress destination;
  MacAddress source;
  Be16 ether_type;
};
static_assert(sizeof(EthernetHeader) == 14);

/// RFC 791, 3.1
struct Ipv4Header {
  static constexpr std::uint16_t kDontFragment = 0x4000;
  static constexpr std::uint16_t kMoreFragments = 0x2000;
  /// In units of 8 octets.
  static constexpr std::uint16_t kOffset = 0x1fff;

  constexpr std::size_t size() const { return std::size_t{version_and_length & 0x0fU} * 4; }

  std::uint8_t version_and_length;
  std::uint8_t traffic_class;
  Be16 total_length;
  Be16 identification;
  Be16 fragment;
  std::uint8_t time_to_live;
  std::uint8_t protocol;
  Be16 checksum;
  std::array<std::uint8_t, 4> source;
  std::array<std::uint8_t, 4> destination;
};
static_assert(sizeof(Ipv4Header) == 20);

/// RFC 8200, 3
struct Ipv6Header {
  static constexpr std::uint32_t kFlowLabelMask = 0xfffff;

  static constexpr Be32 first_word(std::uint8_t traffic_class, std::uint32_t flow_label) {
    return Be32{6U << 28 | std::uint32_t{traffic_class} << 20 | flow_label};
  }

  Be32 version_class_label;
  Be16 payload_length;
  std::uint8_t next_header;
  std::uint8_t hop_limit;
  Ipv6Address source;
  Ipv6Address destination;
};
static_assert(sizeof(Ipv6Header) == 40);

/// The fixed part of the Segment Routing Header (RFC 8754, 2). The segments follow, last one first.
struct SegmentRoutingHeader {
  static constexpr std::uint8_t kRoutingType = 4;

  std::uint8_t next_header;
  std::uint8_t extension_length;
  std::uint8_t routing_type;
  std::uint8_t segments_left;
  std::uint8_t last_entry;
  std::uint8_t flags;
  Be16 tag;
};
static_assert(sizeof(SegmentRoutingHeader) == 8);

/// RFC 8200, 4.5
struct FragmentHeader {
  /// In octets.
  constexpr std::size_t offset() const { return offset_and_more.value() & 0xfff8U; }
  constexpr bool has_more() const { return (offset_and_more.value() & 1) != 0; }

  std::uint8_t next_header;
  std::uint8_t reserved;
  Be16 offset_and_more;
  Be32 identification;
};
static_assert(sizeof(FragmentHeader) == 8);

/// RFC 768
struct UdpHeader {
  Be16 source_port;
  Be16 destination_port;
  Be16 length;
  Be16 checksum;
};
static_assert(sizeof(UdpHeader) == 8);

/// RFC 792; RFC 4443, 2.1
struct IcmpHeader {
  std::uint8_t type;
  std::uint8_t code;
  Be16 checksum;
  /// An MTU or a pointer, as the type says.
  Be32 value;
};
static_assert(sizeof(IcmpHeader) == 8);

}  // namespace headway
