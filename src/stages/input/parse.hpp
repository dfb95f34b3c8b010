// The input stage: it validates each frame, and hashes its flow.
#pragma once

#include <optional>
#include <vector>

#include "stages/common/context.hpp"

namespace headway {

class InputStage {
 public:
  explicit InputStage(const Context& context);

  /// A packet ends up in the burst's `ipv4` or `ipv6`; in `to_linux` if it is not unicast IP for a
  /// router at the port's MAC address; or counted as a drop. A port without a MAC address takes any
  /// unicast. Returns the IP packets.
  IndexSet process(Burst& burst);

 private:
  /// The fast path takes the frames that are valid and have ports right behind a fixed IP header.
  /// One
  /// vector comparison makes most of their checks. Any other frame is examined a field at a time.
  struct FastPathPattern {
    FastPathPattern(std::optional<MacAddress> port_mac, std::uint64_t seed);

    Pattern ipv4;
    Pattern ipv6;
    /// The shortest payload by protocol, or SIZE_MAX for a protocol without ports. In mixed
    /// traffic, comparing with each protocol would be mispredicted.
    std::array<std::size_t, 256> least_payload{};
    std::uint64_t hash_key;
    std::optional<MacAddress> mac;
    /// Whether the port's last burst was mostly IPv4. That family is then tried first.
    bool is_mostly_ipv4 = false;
  };

  /// Returns the frames that match the pattern.
  template <class Header>
  IndexSet take_fast_path(Burst& burst, IndexSet frames, const FastPathPattern& fast_path) const;

  const Context& context_;
  std::vector<FastPathPattern> fast_paths_;
};

/// Parses a packet that a stage has decapsulated or made, whatever its MAC addresses. Returns
/// false after counting a drop.
bool parse_again(Burst& burst, std::size_t index, const Context& context);

}  // namespace headway
