// The ICMP messages that a worker sends. Each takes the place of the packet that it answers.
//
// An answer to a packet from an access port goes straight back to the neighbor that sent it. Any
// other is added to the burst's `unrouted`, since the route back may lead through a tunnel.
#pragma once

#include <array>

#include "packet/layers.hpp"
#include "stages/common/context.hpp"

namespace headway {

/// One fault, as RFC 792 and RFC 4443 name it.
struct IcmpError {
  struct Kind {
    std::uint8_t type = 0;
    std::uint8_t code = 0;

    bool operator==(const Kind&) const = default;
  };

  static constexpr IcmpError no_route() { return {{3, 0}, {1, 0}}; }
  static constexpr IcmpError unreachable() { return {{3, 1}, {1, 3}}; }
  static constexpr IcmpError time_exceeded() { return {{11, 0}, {3, 0}}; }
  static constexpr IcmpError too_big(std::size_t mtu) {
    return {{3, 4}, {2, 0}, static_cast<std::uint32_t>(mtu)};
  }
  // Errors about SIDs have no form for IPv4.
  static constexpr IcmpError bad_field(std::size_t offset) {
    return {{}, {4, 0}, static_cast<std::uint32_t>(offset)};
  }
  /// RFC 8986, 4.1.1
  static constexpr IcmpError bad_upper_layer(std::size_t offset) {
    return {{}, {4, 4}, static_cast<std::uint32_t>(offset)};
  }

  Kind ipv4;
  Kind ipv6;
  std::uint32_t value = 0;
};

/// RFC 2473, 7.1 and 7.2: whether a packet that is too large for its tunnel has its outer packet
/// fragmented, rather than its sender told.
bool is_fragmented_in_tunnel(const std::uint8_t* ip, bool ipv4);
/// The Packet Too Big error for a packet that is not fragmented in its tunnel.
IcmpError too_big_for_tunnel(std::size_t path_mtu, std::size_t overhead, bool ipv4);

/// The digest of an outer packet's segment list for a PathMtu. Transit nodes seldom change the
/// list, so an ICMP error's quote has the same digest. kAnyList if the packet shows no whole SRH.
std::uint16_t segment_list_digest(Octets outer);

class Icmp {
 public:
  explicit Icmp(const Context& context) : context_(context) {}

  /// Counts the packet as a drop, and tells its sender if that is allowed.
  void refuse(Burst& burst, std::size_t index, Drop reason, const IcmpError& error);

  /// Refuses the packets that no router may forward, and returns the others.
  IndexSet admit(Burst& burst, IndexSet packets) {
    const IndexSet refused = packets & (burst.bad_source | burst.expired);
    for (const std::size_t i : refused) {
      // No error is sent to a bad source.
      refuse(burst, i, burst.bad_source.contains(i) ? Drop::kBadSource : Drop::kHopLimitExceeded,
             IcmpError::time_exceeded());
    }
    return packets - refused;
  }

  /// Takes the errors about our outer packets, and passes them on to the inner packets' senders
  /// (RFC 2473, 8). Returns the errors that it took.
  IndexSet relay(Burst& burst, IndexSet packets);

  /// Returns false unless the packet holds a sound echo request at `offset` (RFC 9259, 2.2).
  bool answer_echo(Burst& burst, std::size_t index, std::size_t offset);

 private:
  /// What has been sent in one second, in all and to each of some classes of hosts.
  struct RateLimit {
    SteadyTime second;
    std::uint32_t total = 0;
    std::array<std::uint32_t, 256> by_host{};
  };

  bool relay_one(Burst& burst, std::size_t index);
  /// `quote` lies within the packet.
  void report(Burst& burst, std::size_t index, std::span<std::uint8_t> quote, bool ipv4,
              const IcmpError& error);
  bool may_send(RateLimit& limit, const IpAddress& to, SteadyTime now);
  void send(Burst& burst, std::size_t index, const IpAddress& from, const IpAddress& to,
            IcmpHeader header, std::span<std::uint8_t> body);

  const Context& context_;
  /// MTU errors have their own limit, so that a flood of other errors cannot stall path MTU
  /// discovery.
  RateLimit about_mtus_;
  RateLimit others_;
};

}  // namespace headway
