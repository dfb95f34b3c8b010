// Which flow a packet belongs to, for the packets of a service. Unlike parsing, this looks into
// first fragments and ICMP errors.
#pragma once

#include <optional>

#include "headway/net/hash.hpp"
#include "packet/layers.hpp"

namespace headway {

// RFC 9293, 3.1
inline constexpr std::size_t kTcpFlagsOffset = 13;
inline constexpr std::uint8_t kFin = 0x01;
inline constexpr std::uint8_t kSyn = 0x02;
inline constexpr std::uint8_t kRst = 0x04;

/// Unlike a FlowHash, this key has enough bits to tell millions of flows apart. `ports` are the
/// first four octets of the transport header, as they lie in memory, or 0.
inline std::uint64_t flow_key(std::uint64_t seed, AddressWords source, AddressWords destination,
                              std::uint8_t protocol, std::uint32_t ports) {
  return mix(mix(source.head ^ seed, source.tail ^ (std::uint64_t{ports} << 8 | protocol)),
             mix(destination.head, destination.tail ^ seed));
}

/// Flows in different routing tables differ even if their addresses and ports are the same.
constexpr std::uint64_t seed_for(TableId table, std::uint64_t seed) {
  return seed ^ (std::uint64_t{static_cast<std::uint16_t>(table)} << 48);
}

struct FlowIdentity {
  /// The seed of all its keys.
  std::uint64_t seed = 0;
  Part part = Part::kWhole;
  std::uint8_t protocol = 0;
  std::uint8_t tcp_flags = 0;
  /// The server's port, whichever way the packet goes.
  std::optional<std::uint16_t> port;
  AddressWords client{};
  AddressWords server{};
  /// The flow's flow_key().
  std::uint64_t hash = 0;
  std::uint32_t fragment_id = 0;
  /// The whole IP packet.
  Octets packet;
};

FlowIdentity dissect(const Packet& packet, std::uint64_t seed);

}  // namespace headway
