// The last stage: it writes the headers with which a packet leaves.
#pragma once

#include "stages/output/hold_queue.hpp"
#include "stages/output/icmp.hpp"

namespace headway {

/// Each packet ends up in the burst's `to_port` or `kept`, or is counted as a drop.
class Rewriter {
 public:
  Rewriter(const Context& context, Icmp& icmp, HoldQueue& hold_queue, std::size_t worker);

  /// Pushes each packet's `encapsulation`. Only for those in `appended` does the burst's alteration
  /// count.
  void encapsulate(Burst& burst, IndexSet packets, IndexSet appended);

  /// Plain forwarding to the next hops that each packet's result names.
  void forward_plainly(Burst& burst, IndexSet packets);

  /// For a packet whose next hop is not resolved.
  void defer(Burst& burst, std::size_t index, FibResult unresolved);

 private:
  /// `Outer` writes the headers. Returns the packets that are left to
  /// push_large().
  template <class Outer, bool IsIpv4>
  IndexSet push_all(Burst& burst, IndexSet packets);
  /// For one that may not fit its link, or its buffer as it lies.
  template <class Outer>
  bool push_large(Burst& burst, std::size_t index);

  /// For a packet that may be too large: the MTU to which its outer packet is to be held, or 0 if
  /// it has been dealt with.
  std::size_t settle_mtu(Burst& burst, std::size_t index, const Adjacency& next_hop,
                         std::size_t overhead);

  const Context& context_;
  Icmp& icmp_;
  HoldQueue& hold_queue_;
  /// Hashed for each outer packet that is fragmented, so that its identification is hard to guess
  /// (RFC 7739, 5.3).
  std::uint64_t fragment_serial_;
};

}  // namespace headway
