#pragma once

#include <cstdint>
#include <optional>

#include "headway/hash.hpp"
#include "pipeline/context.hpp"

namespace headway {

/// `ports` are the first four octets of the transport header, as they lie in memory, or 0.
inline std::uint64_t flow_hash(std::uint64_t seed, AddressWords source, AddressWords destination,
                               std::uint8_t protocol, std::uint32_t ports) {
  return mix(mix(source.head ^ seed, source.tail ^ (std::uint64_t{ports} << 8 | protocol)),
             mix(destination.head, destination.tail ^ seed));
}

/// Validates every frame of the burst and hashes its flow. A packet ends up in `ipv4` or `ipv6`; in
/// `to_linux` if it is not unicast IP for a router at `port_mac`; or counted as a drop.
/// Without `port_mac`, any unicast frame is taken.
void parse(Burst& burst, std::optional<MacAddress> port_mac, const Context& context);

/// The same for a packet that a stage has uncovered or made, whatever its MAC addresses. Returns
/// false after counting a drop.
bool parse_again(Burst& burst, std::size_t index, const Context& context);

}  // namespace headway
