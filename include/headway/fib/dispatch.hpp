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

/// Without a protocol or ports, it matches any.
struct TrafficMatch {
  std::optional<std::uint8_t> protocol;
  std::vector<PortRange> ports;

  bool takes_protocol(std::uint8_t number) const { return protocol.value_or(number) == number; }
  bool takes_port(std::optional<std::uint16_t> port) const {
    const auto holds = [&](PortRange range) { return port >= range.first && port <= range.last; };
    return ports.empty() || std::ranges::any_of(ports, holds);
  }

  auto operator<=>(const TrafficMatch&) const = default;
};

struct Dispatch {
  struct Entry {
    TrafficMatch match;
    Slot service = 0;

    bool operator==(const Entry&) const = default;
  };

  /// The first that matches counts.
  std::vector<Entry> entries;
};

}  // namespace headway
