// The first stage: it validates each frame, and hashes its flow.
#pragma once

#include <optional>
#include <vector>

#include "stages/common/context.hpp"

namespace headway {

class Parser {
 public:
  explicit Parser(const Context& context);

  /// A packet ends up in the burst's `ipv4` or `ipv6`; in `to_linux` if it is not unicast IP for a
  /// router at the port's MAC address; or counted as a drop. A port without one takes any unicast.
  void parse(Burst& burst);

 private:
  /// The frames of a port that are sound, and have ports right behind a fixed IP header. One
  /// comparison makes most of the checks on those. Any other frame is examined a field at a time.
  struct FastPathPattern {
    FastPathPattern(std::optional<MacAddress> port_mac, std::uint64_t seed);

    Pattern ipv4;
    Pattern ipv6;
    /// By protocol, and out of reach for one without ports. In mixed traffic, comparing with each
    /// protocol would be mispredicted.
    std::array<std::size_t, 256> least_payload{};
    std::uint64_t hash_key;
    std::optional<MacAddress> mac;
    /// In the port's last burst. That family is tried first.
    bool is_mostly_ipv4 = false;
  };

  /// Returns those that it has taken.
  template <class Header>
  IndexSet take_fast_path(Burst& burst, IndexSet frames, const FastPathPattern& fast_path) const;

  const Context& context_;
  std::vector<FastPathPattern> fast_paths_;
};

/// The same for a packet that a stage has uncovered or made, whatever its MAC addresses. Returns
/// false after counting a drop.
bool parse_again(Burst& burst, std::size_t index, const Context& context);

}  // namespace headway
