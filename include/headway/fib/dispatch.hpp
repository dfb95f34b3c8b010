// The services at one prefix, where protocols and ports tell them apart.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <vector>

#include "headway/fib/fib.hpp"

namespace headway {

struct PortRange {
  std::uint16_t first = 0;
  std::uint16_t last = 0;

  auto operator<=>(const PortRange&) const = default;
};

/// What decides which of the services at an address a packet is for.
struct ServicePort {
  std::uint8_t protocol = 0;
  /// The destination port, if the packet shows one.
  std::optional<std::uint16_t> port;
  /// A fragment after the first has a port that it does not show, so any port matches.
  bool is_later_fragment = false;
};

/// A match without a protocol or ports takes any.
struct TrafficMatch {
  bool takes(const ServicePort& packet) const {
    const auto holds = [&](PortRange range) {
      return packet.port >= range.first && packet.port <= range.last;
    };
    return protocol.value_or(packet.protocol) == packet.protocol &&
           (ports.empty() || packet.is_later_fragment || std::ranges::any_of(ports, holds));
  }

  std::optional<std::uint8_t> protocol;
  std::vector<PortRange> ports;

  auto operator<=>(const TrafficMatch&) const = default;
};

struct Dispatch {
  struct Entry {
    TrafficMatch match;
    Slot service = 0;

    bool operator==(const Entry&) const = default;
  };

  /// The service of the first entry that matches, or kNoSlot.
  Slot find(const ServicePort& packet) const {
    for (const auto& [match, service] : entries) {
      if (match.takes(packet)) return service;
    }
    return kNoSlot;
  }

  std::vector<Entry> entries;
};

}  // namespace headway
