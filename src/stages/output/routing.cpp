#include "stages/output/routing.hpp"

#include "packet/frame.hpp"
#include "stages/output/adjacency.hpp"
#include "stages/output/fragments.hpp"

namespace headway {
namespace {

inline void address_to(const Adjacency& next_hop, EthernetHeader& ethernet, const Packet& packet) {
  static_assert(offsetof(Adjacency, source) == offsetof(EthernetHeader, source));
  std::memcpy(static_cast<void*>(&ethernet), &next_hop, offsetof(EthernetHeader, ether_type));
  packet.out_port = next_hop.port;
}

}  // namespace

void RoutingStage::process(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet routed = context_.look_up(TableKind::kRouting, burst, packets);
  for (const std::size_t i : (burst.steering.with_bgp_next_hop & packets) - routed) {
    burst.results[i] = FibResult(FibResult::Kind::kNextHopGroup, burst.bgp_next_hops[i]);
    routed.insert(i);
  }
  for (const std::size_t i : packets - routed) {
    icmp_.refuse(burst, i, Drop::kNoRoute, IcmpError::no_route());
  }
  IndexSet by_gateway;
  IndexSet on_link;
  for (const std::size_t i : routed) {
    switch (burst.results[i].kind()) {
      case FibResult::Kind::kNextHopGroup: by_gateway.insert(i); break;
      case FibResult::Kind::kOnLink: on_link.insert(i); break;
      case FibResult::Kind::kLinux: burst.to_linux.insert(i); break;
      default: context_.drop(Drop::kDiscardRoute);
    }
  }
  forward(burst, icmp_.admit(burst, by_gateway));
  for (const std::size_t i : icmp_.admit(burst, on_link)) {
    neighbor_queue_.hold(burst, i, burst.results[i]);
  }
}

void RoutingStage::forward(Burst& burst, IndexSet packets) {
  for (const std::size_t i : packets) {
    const Packet packet = burst.packets[i];
    const FibResult result = burst.results[i];
    const Adjacency& next_hop =
        choose_next_hop(context_.fib().next_hops()[result.slot()], packet.hash);
    if (context_.tracer.is_active()) context_.tracer.routed(result.slot(), next_hop);
    const bool ipv4 = burst.ipv4.contains(i);
    const bool fits = packet.length <= next_hop.mtu;
    if (!fits && (next_hop.mtu == 0 || !ipv4 || !is_fragmented_in_tunnel(packet.ip, true)))
        [[unlikely]] {
      packets.erase(i);
      if (next_hop.mtu == 0) {
        neighbor_queue_.hold(burst, i, result);
      } else {
        icmp_.refuse(burst, i, Drop::kMtuExceeded, IcmpError::too_big(next_hop.mtu));
      }
      continue;
    }

    context_.counters.next_hops[result.slot()].add_packet(packet.length);
    decrement_hop_limit(packet.ip, ipv4);
    address_to(next_hop, set_ethernet_header(*burst.buffers[i], packet.ip, packet.length, ipv4),
               packet);
    if (!fits && !fragment_ipv4(burst, i, next_hop.mtu, context_)) packets.erase(i);
  }
  context_.count(PacketEvent::kRoutedPlainly, packets.size());
  burst.to_port = burst.to_port | packets;
}

}  // namespace headway
