#include "packet/layers.hpp"

#include "packet/extension_headers.hpp"

namespace headway {
namespace {

constexpr int kMaxExtensionHeaders = 8;

Part part_of(bool has_offset, bool has_more) {
  if (has_offset) return Part::kLaterFragment;
  return has_more ? Part::kFirstFragment : Part::kWhole;
}

Layers parse_ipv4_layers(Octets packet) {
  const auto header = load<Ipv4Header>(packet.data());
  const std::uint16_t fragment = header.fragment.value();
  // RFC 791, 3.2: the protocol is part of a datagram's identity.
  return {
      AddressWords::of(header.source),
      AddressWords::of(header.destination),
      header.protocol,
      part_of((fragment & Ipv4Header::kOffset) != 0, (fragment & Ipv4Header::kMoreFragments) != 0),
      std::uint32_t{header.protocol} << 16 | header.identification.value(),
      after(packet, header.size())};
}

Layers parse_ipv6_layers(Octets packet) {
  Layers layers{
      AddressWords::of(load<Ipv6Address>(&packet[offsetof(Ipv6Header, source)]).octets),
      AddressWords::of(load<Ipv6Address>(&packet[offsetof(Ipv6Header, destination)]).octets),
      packet[offsetof(Ipv6Header, next_header)]};
  int walked = 0;
  const HeaderPlace upper = walk_extension_headers(packet, [&](HeaderPlace place, std::size_t) {
    if (walked++ == kMaxExtensionHeaders || layers.part == Part::kLaterFragment) return false;
    if (place.type == kProtocolFragment) {
      const auto& fragment = view<FragmentHeader>(&packet[place.offset]);
      layers.part = part_of(fragment.offset() != 0, fragment.has_more());
      layers.fragment_id = fragment.identification.value();
      layers.fragments_protocol = fragment.next_header;
    }
    return true;
  });
  layers.protocol = upper.type;
  layers.payload = after(packet, upper.offset);
  return layers;
}

}  // namespace

Layers parse_layers(Octets packet, bool ipv4) {
  Layers layers = ipv4 ? parse_ipv4_layers(packet) : parse_ipv6_layers(packet);
  if (layers.part == Part::kLaterFragment) layers.payload = {};
  return layers;
}

std::optional<PacketKey> packet_key(Octets packet, bool ipv4) {
  if (packet.size() < ip_header_size(ipv4)) return std::nullopt;
  const Layers layers = parse_layers(packet, ipv4);
  const unsigned dscp = ipv4 ? packet[1] >> 2U : load<Be16>(packet.data()).value() >> 6U & 63U;
  PacketKey key{source_of(packet.data(), ipv4), destination_of(packet.data(), ipv4),
                layers.protocol, static_cast<std::uint8_t>(dscp)};
  if (layers.shows_ports()) {
    key.source_port = load<Be16>(layers.payload.data()).value();
    key.port = load<Be16>(&layers.payload[2]).value();
  }
  return key;
}

std::optional<PacketKey> frame_key(Octets frame) {
  if (frame.size() < sizeof(EthernetHeader)) return std::nullopt;
  const Be16 type = view<EthernetHeader>(frame.data()).ether_type;
  if (type != kEtherTypeIpv4 && type != kEtherTypeIpv6) return std::nullopt;
  return packet_key(frame.subspan(sizeof(EthernetHeader)), type == kEtherTypeIpv4);
}

}  // namespace headway
