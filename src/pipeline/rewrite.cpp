#include "pipeline/rewrite.hpp"

#include <rte_mbuf.h>

#include <cstddef>
#include <cstring>

namespace headway {
namespace {

constexpr std::size_t kFixedPart = offsetof(OuterHeaders, segments);
constexpr std::size_t kSidSize = sizeof(Ipv6Address);

/// The next hop of a packet that will leave `size` octets long, or null after counting a drop.
const NextHop* choose_next_hop(const NextHops& next_hops, FlowHash hash, std::size_t size,
                               WorkerCounters& counters) {
  const NextHop& next_hop = next_hops.members[hash.next_hop(next_hops.size)];
  if (size <= next_hop.mtu) [[likely]] {
    return &next_hop;
  }
  // An unused member's MTU is 0, so one comparison above covers both faults.
  counters[next_hops.size == 0 ? Drop::kNeighborUnresolved : Drop::kMtuExceeded].add();
  return nullptr;
}

inline void decrement_hop_limit(std::uint8_t* ip, bool ipv4) {
  if (!ipv4) {
    --reinterpret_cast<Ipv6Header*>(ip)->hop_limit;
    return;
  }
  auto& header = *reinterpret_cast<Ipv4Header*>(ip);
  --header.time_to_live;
  // RFC 1624, 3: the TTL's word fell by 0x0100, so the complemented sum rises by as much.
  const std::uint32_t sum = header.checksum.value() + 0x0100U;
  header.checksum = Be16{static_cast<std::uint16_t>(sum + (sum >= 0xffff ? 1 : 0))};
}

/// Makes the buffer hold just the frame of the IP packet at `ip`, which also drops any padding.
void frame(rte_mbuf& buffer, std::uint8_t* ip, std::size_t length, const NextHop& next_hop,
           Be16 ether_type) {
  std::uint8_t* start = ip - sizeof(EthernetHeader);
  static_assert(offsetof(NextHop, source) == offsetof(EthernetHeader, source));
  std::memcpy(start, &next_hop, offsetof(EthernetHeader, ether_type));
  reinterpret_cast<EthernetHeader*>(start)->ether_type = ether_type;
  buffer.data_off = static_cast<std::uint16_t>(start - static_cast<std::uint8_t*>(buffer.buf_addr));
  buffer.data_len = static_cast<std::uint16_t>(sizeof(EthernetHeader) + length);
  buffer.pkt_len = buffer.data_len;
}

/// The packet's place once `overhead` and an Ethernet header fit in front of it. DPDK's headroom
/// holds five SIDs; beyond that the packet moves up. The MTU check has shown that the result fits.
std::uint8_t* make_room(const rte_mbuf& buffer, const Packet& packet, std::size_t overhead) {
  auto* earliest = static_cast<std::uint8_t*>(buffer.buf_addr) + sizeof(EthernetHeader) + overhead;
  if (packet.ip >= earliest) [[likely]] {
    return packet.ip;
  }
  std::memmove(earliest, packet.ip, packet.length);
  return earliest;
}

void write_outer_headers(std::uint8_t* out, const Packet& packet, const Ipv6Address* extra_sid,
                         bool ipv4) {
  const OuterHeaders& prebuilt = packet.encapsulation->headers;
  std::memcpy(out, &prebuilt, kFixedPart);
  auto& ipv6 = *reinterpret_cast<Ipv6Header*>(out);
  auto& srh = *reinterpret_cast<SegmentRoutingHeader*>(out + sizeof(Ipv6Header));

  std::uint8_t* next = out + kFixedPart;
  if (extra_sid != nullptr) {
    // Entry 0 is the last segment (RFC 8754, 2), so the list grows at its front.
    std::memcpy(next, extra_sid, kSidSize);
    next += kSidSize;
    srh.extension_length += kSidSize / 8;
    ++srh.segments_left;
    ++srh.last_entry;
  }
  const std::size_t segments = (packet.encapsulation->size - kFixedPart) / kSidSize;
  for (std::size_t i = 0; i < segments; ++i, next += kSidSize) {
    std::memcpy(next, &prebuilt.segments[i], kSidSize);
    // Keeps the compiler from turning a few vector moves into a call or a `rep movs`.
    asm("" : "+r"(next));
  }

  // The traffic class is copied whole, ECN included (RFC 6040, 4.1); the label is RFC 8754, 5.5.
  ipv6.version_class_label = Ipv6Header::first_word(packet.traffic_class, packet.hash.label());
  const auto srh_size = static_cast<std::size_t>(next - out) - sizeof(Ipv6Header);
  ipv6.payload_length = Be16{static_cast<std::uint16_t>(srh_size + packet.length)};
  srh.next_header = ipv4 ? kProtocolIpv4 : kProtocolIpv6;
}

}  // namespace

IndexSet encapsulate(Burst& burst, IndexSet packets, const SlotArray<NextHops>& next_hops,
                     WorkerCounters& counters) {
  const IndexSet ipv4 = burst.ipv4;
  for (const std::size_t i : packets) {
    Packet& packet = burst.packets[i];
    const Encapsulation& list = *packet.encapsulation;
    const bool extend = packet.last_sid != nullptr && *packet.last_sid != list.headers.segments[0];
    const std::size_t overhead = list.size + (extend ? kSidSize : 0);
    const std::size_t size = overhead + packet.length;
    const NextHop* next_hop =
        choose_next_hop(next_hops[list.next_hops], packet.hash, size, counters);
    if (next_hop == nullptr) {
      packets.erase(i);
      continue;
    }

    rte_mbuf& buffer = *burst.buffers[i];
    decrement_hop_limit(packet.ip, ipv4.contains(i));
    std::uint8_t* outer = make_room(buffer, packet, overhead) - overhead;
    write_outer_headers(outer, packet, extend ? packet.last_sid : nullptr, ipv4.contains(i));
    frame(buffer, outer, size, *next_hop, kEtherTypeIpv6);
    packet.out_port = next_hop->port;
  }
  counters[Event::kEncapsulated].add(packets.size());
  return packets;
}

IndexSet forward_plainly(Burst& burst, IndexSet packets, const SlotArray<NextHops>& next_hops,
                         WorkerCounters& counters) {
  for (const std::size_t i : packets) {
    Packet& packet = burst.packets[i];
    const NextHop* next_hop =
        choose_next_hop(next_hops[burst.targets[i].slot()], packet.hash, packet.length, counters);
    if (next_hop == nullptr) {
      packets.erase(i);
      continue;
    }

    const bool ipv4 = burst.ipv4.contains(i);
    decrement_hop_limit(packet.ip, ipv4);
    frame(*burst.buffers[i], packet.ip, packet.length, *next_hop,
          ipv4 ? kEtherTypeIpv4 : kEtherTypeIpv6);
    packet.out_port = next_hop->port;
  }
  counters[Event::kRoutedPlainly].add(packets.size());
  return packets;
}

}  // namespace headway
