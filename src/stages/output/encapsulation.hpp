// The encapsulation stage, which is the last: it pushes the outer IPv6 header and the SRH
// (H.Encaps, RFC 8986, 5.1), and writes the Ethernet header of the adjacency.
#pragma once

#include "stages/output/neighbor_queue.hpp"

namespace headway {

class EncapsulationStage {
 public:
  EncapsulationStage(const Context& context, Icmp& icmp, NeighborQueue& neighbor_queue,
                     std::size_t worker);

  /// Each packet that has a segment list ends up in the burst's `to_port` or `held`, or is counted
  /// as a drop.
  void process(Burst& burst);

 private:
  /// The packets that a learned path MTU may apply to.
  IndexSet with_learned_mtu(const Burst& burst, TableId table, IndexSet packets) const;
  /// The fast path. `Outer` writes the headers. Returns the packets that need the slow path.
  template <class Outer, bool IsIpv4>
  IndexSet push_all(Burst& burst, IndexSet packets);
  /// The slow path, for a packet that has no adjacency yet, or may not fit its link or its buffer.
  /// `has_learned_mtu` is from with_learned_mtu(). Returns whether the packet is ready to leave.
  template <class Outer>
  bool push_slowly(Burst& burst, std::size_t index, bool has_learned_mtu);

  /// For a packet whose next hop is unresolved, or that is too big and may not be fragmented.
  void hold_or_refuse(Burst& burst, std::size_t index, const Adjacency& next_hop,
                      std::size_t overhead);
  /// The MTU is 0 if none has been learned.
  PathMtu learned_mtu(const Burst& burst, std::size_t index) const;

  const Context& context_;
  Icmp& icmp_;
  NeighborQueue& neighbor_queue_;
  /// Hashed for each outer packet that is fragmented, so that its identification is hard to guess
  /// (RFC 7739, 5.3).
  std::uint64_t fragment_serial_;
};

}  // namespace headway
