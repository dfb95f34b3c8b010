#include "pipeline/dissect.hpp"

#include <span>

#include "pipeline/parse.hpp"

namespace headway {
namespace {

using Octets = std::span<const std::uint8_t>;
using Part = FlowIdentity::Part;

constexpr std::uint8_t kHopByHop = 0;
constexpr std::uint8_t kFragmentHeader = 44;
constexpr std::uint8_t kAuthentication = 51;
constexpr std::uint8_t kDestinationOptions = 60;
constexpr int kMaxExtensionHeaders = 8;

constexpr std::size_t kTcpFlagsOffset = 13;  // RFC 9293, 3.1
constexpr std::size_t kIcmpHeaderSize = 8;

/// An IP packet down to its upper-layer header.
struct Layers {
  AddressWords source{};
  AddressWords destination{};
  std::uint8_t protocol = 0;
  Part part = Part::kWhole;
  std::uint32_t fragment_id = 0;
  /// Empty if the packet does not hold its beginning.
  Octets payload;
};

Octets after(Octets octets, std::size_t size) {
  return octets.subspan(std::min(size, octets.size()));
}

Part part_of(bool has_offset, bool has_more) {
  if (has_offset) return Part::kLaterFragment;
  return has_more ? Part::kFirstFragment : Part::kWhole;
}

Layers peel_ipv4(Octets packet) {
  constexpr std::uint16_t kMoreFragments = 0x2000;
  const auto header = load<Ipv4Header>(packet.data());
  const std::uint16_t fragment = header.fragment.value();
  // RFC 791, 3.2: the protocol is part of a datagram's identity.
  return {AddressWords::of(header.source),
          AddressWords::of(header.destination),
          header.protocol,
          part_of((fragment & (kMoreFragments - 1)) != 0, (fragment & kMoreFragments) != 0),
          std::uint32_t{header.protocol} << 16 | header.identification.value(),
          after(packet, std::size_t{header.version_and_length & 0x0fU} * 4)};
}

// RFC 8200, 4
Layers peel_ipv6(Octets packet) {
  Layers layers{
      AddressWords::of(load<Ipv6Address>(&packet[offsetof(Ipv6Header, source)]).octets),
      AddressWords::of(load<Ipv6Address>(&packet[offsetof(Ipv6Header, destination)]).octets),
      packet[offsetof(Ipv6Header, next_header)],
      Part::kWhole,
      0,
      after(packet, sizeof(Ipv6Header))};
  for (int i = 0; i < kMaxExtensionHeaders && layers.part != Part::kLaterFragment; ++i) {
    const Octets rest = layers.payload;
    const std::uint8_t type = layers.protocol;
    if (rest.size() < 8) break;
    std::size_t size = 8 * (rest[1] + std::size_t{1});
    if (type == kFragmentHeader) {
      const std::uint16_t field = load<Be16>(&rest[2]).value();
      layers.part = part_of(field >> 3 != 0, (field & 1) != 0);
      layers.fragment_id = load<std::uint32_t>(&rest[4]);
      size = 8;
    } else if (type == kAuthentication) {
      size = 4 * (rest[1] + std::size_t{2});
    } else if (type != kHopByHop && type != kProtocolRouting && type != kDestinationOptions) {
      break;
    }
    layers.protocol = rest[0];
    layers.payload = after(rest, size);
  }
  return layers;
}

/// There must be room for the fixed header.
Layers peel(Octets packet, bool ipv4) {
  Layers layers = ipv4 ? peel_ipv4(packet) : peel_ipv6(packet);
  if (layers.part == Part::kLaterFragment) layers.payload = {};
  return layers;
}

/// The packet that an ICMP error quotes, if the error's destination had sent it (RFC 792; RFC
/// 4443).
std::optional<Layers> quoted_by(const Layers& error, bool ipv4) {
  const Octets quote = after(error.payload, kIcmpHeaderSize);
  if (error.protocol != (ipv4 ? kProtocolIcmp : kProtocolIcmpv6) || error.part != Part::kWhole ||
      quote.size() < (ipv4 ? sizeof(Ipv4Header) : sizeof(Ipv6Header))) {
    return std::nullopt;
  }
  const std::uint8_t type = error.payload[0];
  if (ipv4 ? type != 3 && type != 11 && type != 12 : type >= 128) return std::nullopt;
  const Layers quoted = peel(quote, ipv4);
  return quoted.source == error.destination ? std::optional(quoted) : std::nullopt;
}

}  // namespace

FlowIdentity dissect(const Packet& packet, std::uint64_t seed) {
  const bool ipv4 = packet.ip[0] >> 4 == 4;
  Layers layers = peel({packet.ip, packet.length}, ipv4);
  if (const auto quoted = quoted_by(layers, ipv4)) {
    layers = {quoted->destination, quoted->source, quoted->protocol, Part::kError, 0,
              quoted->payload};
  }

  FlowIdentity flow{.part = layers.part,
                    .protocol = layers.protocol,
                    .client = layers.source,
                    .server = layers.destination,
                    .fragment_id = layers.fragment_id};
  std::uint32_t ports = 0;
  if (has_ports(layers.protocol) && layers.payload.size() >= sizeof ports) {
    const bool reversed = layers.part == Part::kError;
    ports = std::rotl(load<std::uint32_t>(layers.payload.data()), reversed ? 16 : 0);
    flow.port = load<Be16>(&layers.payload[reversed ? 0 : 2]).value();
  }
  if (layers.protocol == kProtocolTcp && layers.payload.size() > kTcpFlagsOffset) {
    flow.tcp_flags = layers.payload[kTcpFlagsOffset];
  }
  flow.hash = flow_hash(seed, layers.source, layers.destination, layers.protocol, ports);
  return flow;
}

}  // namespace headway
