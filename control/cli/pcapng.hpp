// The blocks of a pcapng file (draft-ietf-opsawg-pcapng, 4). libpcap reads the format but cannot
// write it, and this program links no DPDK.
#pragma once

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "headway/time.hpp"

namespace headway::pcapng {

/// A section of Ethernet interfaces with these names, whose clocks count nanoseconds.
std::string header(std::span<const std::string> interfaces);

struct Packet {
  std::uint32_t interface = 0;
  Instant time;
  bool is_outgoing = false;
  /// The frame's length on the wire. `frame` may be cut shorter.
  std::uint32_t length = 0;
  std::string_view frame;
};

std::string block(const Packet& packet);

}  // namespace headway::pcapng
