// What an operator tells packets apart by.
#pragma once

#include <cstdint>
#include <optional>

#include "headway/net/address.hpp"

namespace headway {

struct PacketKey {
  IpAddress source;
  IpAddress destination;
  std::uint8_t protocol = 0;
  std::uint8_t dscp = 0;
  /// Both ports are 0 if the packet shows none.
  std::uint16_t source_port = 0;
  std::uint16_t port = 0;
};

/// What is absent matches anything.
struct PacketFilter {
  bool matches(const PacketKey& key) const {
    const auto holds = [](const std::optional<Prefix>& prefix, const IpAddress& address) {
      return !prefix || prefix->contains(address);
    };
    return holds(source, key.source) && holds(destination, key.destination) &&
           protocol.value_or(key.protocol) == key.protocol && dscp.value_or(key.dscp) == key.dscp &&
           source_port.value_or(key.source_port) == key.source_port &&
           port.value_or(key.port) == key.port;
  }

  bool operator==(const PacketFilter&) const = default;

  std::optional<Prefix> source;
  std::optional<Prefix> destination;
  std::optional<std::uint8_t> protocol;
  std::optional<std::uint8_t> dscp;
  std::optional<std::uint16_t> source_port;
  std::optional<std::uint16_t> port;
};

}  // namespace headway
