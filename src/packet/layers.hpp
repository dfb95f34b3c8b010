// An IP packet down to its upper-layer header, for the packets that need more than a glance.
#pragma once

#include <algorithm>
#include <span>

#include "headway/net/packet_key.hpp"
#include "packet/burst.hpp"

namespace headway {

using Octets = std::span<const std::uint8_t>;

enum class Part : std::uint8_t {
  kWhole,
  kFirstFragment,
  kLaterFragment,  ///< Such a fragment shows no ports.
  kError,          ///< An ICMP error about a flow's reply. Only dissect() says so.
};

constexpr bool is_ip(std::uint8_t protocol) {
  return protocol == kProtocolIpv4 || protocol == kProtocolIpv6;
}

struct Layers {
  AddressWords source{};
  AddressWords destination{};
  std::uint8_t protocol = 0;
  Part part = Part::kWhole;
  std::uint32_t fragment_id = 0;
  /// Empty if the packet does not hold its beginning.
  Octets payload;
  /// In a fragment, the protocol that all fragments of its datagram show.
  std::uint8_t fragments_protocol = protocol;

  bool shows_ports() const { return has_ports(protocol) && payload.size() >= 4; }
  bool is_tunnel() const { return is_ip(protocol); }
};

inline Octets after(Octets octets, std::size_t size) {
  return octets.subspan(std::min(size, octets.size()));
}

constexpr std::size_t ip_header_size(bool ipv4) {
  return ipv4 ? sizeof(Ipv4Header) : sizeof(Ipv6Header);
}

/// What the header at `ip` gives as the length of its packet.
inline std::size_t claimed_length(const std::uint8_t* ip, bool ipv4) {
  if (ipv4) return view<Ipv4Header>(ip).total_length.value();
  return sizeof(Ipv6Header) + view<Ipv6Header>(ip).payload_length.value();
}

/// What follows the header at `ip`.
inline std::uint8_t protocol_of(const std::uint8_t* ip, bool ipv4) {
  return ipv4 ? view<Ipv4Header>(ip).protocol : view<Ipv6Header>(ip).next_header;
}

inline IpAddress source_of(const std::uint8_t* ip, bool ipv4) {
  return ipv4 ? IpAddress::of(view<Ipv4Header>(ip).source)
              : IpAddress::of(view<Ipv6Header>(ip).source);
}

inline IpAddress destination_of(const std::uint8_t* ip, bool ipv4) {
  return ipv4 ? IpAddress::of(view<Ipv4Header>(ip).destination)
              : IpAddress::of(view<Ipv6Header>(ip).destination);
}

/// The packet may be cut short anywhere after its fixed header.
Layers parse_layers(Octets packet, bool ipv4);

/// Nothing if the packet is shorter than its fixed header.
std::optional<PacketKey> packet_key(Octets packet, bool ipv4);
/// Nothing unless the frame holds an IP packet.
std::optional<PacketKey> frame_key(Octets frame);

}  // namespace headway
