// Puts together the outer packets that another headend had to fragment (RFC 8200, 4.5).
//
// DPDK's reassembler takes only a Fragment header that follows the IPv6 header, and ours follow an
// SRH. A NIC spreads fragments by their addresses, so all of a packet's come to one worker.
#pragma once

#include <bitset>
#include <vector>

#include "packet/extension_headers.hpp"
#include "packet/layers.hpp"
#include "stages/common/context.hpp"

namespace headway {

class Reassembler {
 public:
  static constexpr std::size_t kCapacity = 128;
  static constexpr Duration kTimeout = 3s;

  explicit Reassembler(const Context& context);
  Reassembler(const Reassembler&) = delete;
  Reassembler& operator=(const Reassembler&) = delete;
  ~Reassembler();

  /// Copies the fragment. If it was the last one missing, returns the whole frame, and else null.
  rte_mbuf* add(const Packet& packet, HeaderPlace fragment, SteadyTime now);

  bool empty() const { return pending_.empty(); }
  void expire(SteadyTime now);

 private:
  struct Key {
    Ipv6Address source;
    Ipv6Address destination;
    Be32 identification;

    bool operator==(const Key&) const = default;
  };

  struct Pending {
    Key key;
    rte_mbuf* buffer = nullptr;
    SteadyTime deadline;
    /// The header size and the total are 0 until the first and the last fragment have come.
    std::size_t header_size = 0;
    std::size_t total = 0;
    std::size_t received = 0;
    std::size_t furthest = 0;
    bool met_congestion = false;
    /// A bit for each 8 octets that have come.
    std::bitset<kJumboMtu / 8> filled;

    std::uint8_t* data() const;
    /// Returns false if the fragment cannot be part of the packet.
    bool take(const Packet& packet, HeaderPlace place);
  };
  using Position = std::vector<Pending>::iterator;

  void give_up(Position pending);

  const Context& context_;
  /// Oldest first. The vector never grows past its reservation.
  std::vector<Pending> pending_;
};

}  // namespace headway
