// How segment lists are probed, and which probes of other nodes are answered.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>
#include <vector>

#include "headway/net/address.hpp"
#include "headway/time.hpp"

namespace headway {

enum class ProbeMode : std::uint8_t { kLoopback, kStamp, kSbfd };

constexpr std::string_view name_of(ProbeMode mode) {
  return std::to_array<std::string_view>(
      {"loopback", "stamp", "sbfd"})[static_cast<std::size_t>(mode)];
}

/// RFC 8762, 4.1
inline constexpr std::uint16_t kStampPort = 862;
/// RFC 7881, 2
inline constexpr std::uint16_t kSbfdPort = 7784;
/// Probes come from this UDP port and those above it, which Linux does not hand out by default.
inline constexpr std::uint16_t kFirstProbePort = 61'440;

inline constexpr Duration kShortestProbeInterval = 1ms;
inline constexpr Duration kLongestProbeInterval = 1min;
inline constexpr std::uint8_t kMaxProbeMisses = 50;

struct ProbeSettings {
  ProbeMode mode = ProbeMode::kLoopback;
  Duration interval = 10ms;
  std::uint8_t misses = 3;
  /// The reflector's address, UDP port and S-BFD discriminator. Loopback mode has no reflector.
  Ipv6Address address;
  std::uint16_t port = 0;
  std::uint32_t discriminator = 0;

  auto operator<=>(const ProbeSettings&) const = default;
};

inline constexpr std::size_t kMaxReflectorAddresses = 8;
/// For the sources, and for the discriminators.
inline constexpr std::size_t kMaxReflectorEntries = 256;

struct ReflectorSettings {
  bool is_on() const { return stamp_port || !discriminators.empty(); }

  std::vector<Ipv6Address> addresses;
  /// Only probes from these IPv6 prefixes are answered (RFC 7881, 7).
  std::vector<Prefix> sources;
  /// Absent unless STAMP is answered.
  std::optional<std::uint16_t> stamp_port;
  /// Empty unless S-BFD is answered.
  std::vector<std::uint32_t> discriminators;

  bool operator==(const ReflectorSettings&) const = default;
};

}  // namespace headway
