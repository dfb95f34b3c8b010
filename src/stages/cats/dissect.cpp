#include "stages/cats/dissect.hpp"

namespace headway {
namespace {

/// The packet that an ICMP error quotes, if the error's destination had sent it (RFC 792; RFC
/// 4443).
std::optional<Layers> quoted_by(const Layers& error, bool ipv4) {
  const Octets quote = after(error.payload, sizeof(IcmpHeader));
  if (error.protocol != (ipv4 ? kProtocolIcmp : kProtocolIcmpv6) || error.part != Part::kWhole ||
      quote.size() < ip_header_size(ipv4)) {
    return std::nullopt;
  }
  const std::uint8_t type = error.payload[0];
  if (ipv4 ? type != 3 && type != 11 && type != 12 : type >= 128) return std::nullopt;
  const Layers quoted = parse_layers(quote, ipv4);
  return quoted.source == error.destination ? std::optional(quoted) : std::nullopt;
}

}  // namespace

FlowIdentity dissect(const Packet& packet, std::uint64_t seed) {
  const bool ipv4 = packet.ip[0] >> 4 == 4;
  Layers layers = parse_layers({packet.ip, packet.length}, ipv4);
  if (const auto quoted = quoted_by(layers, ipv4)) {
    layers = {quoted->destination, quoted->source, quoted->protocol, Part::kError, 0,
              quoted->payload};
  }

  FlowIdentity flow{.seed = seed,
                    .part = layers.part,
                    .protocol = layers.protocol,
                    .client = layers.source,
                    .server = layers.destination,
                    .fragment_id = layers.fragment_id,
                    .packet = {packet.ip, packet.length}};
  std::uint32_t ports = 0;
  if (layers.shows_ports()) {
    const bool reversed = layers.part == Part::kError;
    ports = std::rotl(load<std::uint32_t>(layers.payload.data()), reversed ? 16 : 0);
    flow.port = load<Be16>(&layers.payload[reversed ? 0 : 2]).value();
  }
  if (layers.protocol == kProtocolTcp && layers.payload.size() > kTcpFlagsOffset) {
    flow.tcp_flags = layers.payload[kTcpFlagsOffset];
  }
  flow.hash = flow_key(seed, layers.source, layers.destination, layers.protocol, ports);
  return flow;
}

}  // namespace headway
