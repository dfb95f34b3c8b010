// What plain routing and encapsulation both do to a packet that leaves.
#pragma once

#include "packet/burst.hpp"

namespace headway {

inline void decrement_hop_limit(std::uint8_t* ip, bool ipv4) {
  if (!ipv4) {
    --view<Ipv6Header>(ip).hop_limit;
    return;
  }
  auto& header = view<Ipv4Header>(ip);
  --header.time_to_live;
  // RFC 1624, 3: the TTL's word fell by 0x0100, so the complemented sum rises by as much.
  const std::uint32_t sum = header.checksum.value() + 0x0100U;
  header.checksum = Be16{static_cast<std::uint16_t>(sum + (sum >= 0xffff ? 1 : 0))};
}

/// ECMP: the adjacency for a flow. Its MTU is 0 if the group has no resolved member, so that one
/// comparison finds both that and a large packet.
inline const Adjacency& choose_next_hop(const NextHopGroup& next_hops, FlowHash hash) {
  const Adjacency* chosen = next_hops.members.data();
  if (next_hops.size > 1) [[unlikely]] {
    chosen += hash.next_hop(next_hops.size);
  }
  // Or GCC would work out the address of each field anew.
  asm("" : "+r"(chosen));
  return *chosen;
}

}  // namespace headway
