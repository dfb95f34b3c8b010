// The last stage: it writes the headers with which a packet leaves.
#pragma once

#include "pipeline/icmp.hpp"
#include "pipeline/waiting_room.hpp"

namespace headway {

/// Each packet ends up in the burst's `to_port` or `kept`, or is counted as a drop.
class Rewriter {
 public:
  Rewriter(const Context& context, Icmp& icmp, WaitingRoom& waiting_room, std::size_t worker);

  /// Pushes each packet's `encapsulation`. Only for those in `tailored` does the burst's alteration
  /// count.
  void encapsulate(Burst& burst, IndexSet packets, IndexSet tailored);

  /// Plain forwarding to the next hops that each packet's target names.
  void forward_plainly(Burst& burst, IndexSet packets);

  /// For a packet whose next hop is not resolved.
  void defer(Burst& burst, std::size_t index, Target unresolved);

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
  std::size_t settle_mtu(Burst& burst, std::size_t index, const NextHop& next_hop,
                         std::size_t overhead);

  const Context& context_;
  Icmp& icmp_;
  WaitingRoom& waiting_room_;
  /// Hashed for each outer packet that is fragmented, so that its identification is hard to guess
  /// (RFC 7739, 5.3).
  std::uint64_t fragment_serial_;
};

}  // namespace headway
