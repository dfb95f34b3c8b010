#include "stages/output/encapsulation.hpp"

#include <cstddef>

#include "packet/frame.hpp"
#include "packet/outer_writers.hpp"
#include "stages/output/adjacency.hpp"
#include "stages/output/fragments.hpp"

namespace headway {
namespace {

/// Hides from GCC that a number has only 16 bits, or it would work with it in two widths at once.
inline std::size_t widened(std::size_t number) {
  asm("" : "+r"(number));
  return number;
}

/// Returns false, with nothing changed, if the packet would exceed `mtu` or there is no room in
/// front of it.
template <class Outer, class Vectors>
inline bool wrap(rte_mbuf& buffer, const Packet& packet, bool ipv4, const Outer& outer,
                 const Adjacency& next_hop, std::size_t mtu, Vectors vectors) {
  const std::size_t overhead = widened(outer.size());
  const std::size_t size = widened(overhead + packet.length);
  std::uint8_t* inner = packet.ip;
  if (size > mtu || !has_room(buffer, inner, sizeof(EthernetHeader) + overhead)) [[unlikely]] {
    return false;
  }
  std::uint8_t* out = inner - overhead;
  set_ends(buffer, out, size);
  packet.out_port = next_hop.port;
  // One move brings both MAC addresses. What it brings beside them is overwritten.
  std::memcpy(out - sizeof(EthernetHeader), &next_hop, sizeof next_hop);
  view<EthernetHeader>(out - sizeof(EthernetHeader)).ether_type = kEtherTypeIpv6;
  decrement_hop_limit(inner, ipv4);

  outer.write(out, overhead, vectors);
  auto& ipv6 = view<Ipv6Header>(out);
  ipv6.version_class_label = Be32{packet.outer_word};
  ipv6.payload_length = Be16{static_cast<std::uint16_t>(size - sizeof ipv6)};
  if (ipv4) (overhead == sizeof ipv6 ? ipv6.next_header : out[sizeof ipv6]) = kProtocolIpv4;
  return true;
}

}  // namespace

EncapsulationStage::EncapsulationStage(const Context& context, Icmp& icmp,
                                       NeighborQueue& neighbor_queue, std::size_t worker)
    : context_(context),
      icmp_(icmp),
      neighbor_queue_(neighbor_queue),
      fragment_serial_(mix(context.settings.hash_seed, worker)) {}

void EncapsulationStage::process(Burst& burst) {
  IndexSet packets = burst.steering.with_list;
  const IndexSet appended = burst.steering.appended;
  IndexSet narrow;
  burst.for_each_table(packets, [&](TableId table, IndexSet together) {
    narrow = narrow | with_learned_mtu(burst, table, together);
  });
  // The slow path records the adjacency that it takes.
  IndexSet slow = context_.tracer.is_active() ? packets : narrow;
  const IndexSet as_listed = packets - slow - appended;
  const IndexSet with_sid = (packets - slow) & appended;
  slow = slow | push_all<PrebuiltWriter, false>(burst, as_listed & burst.ipv6) |
         push_all<PrebuiltWriter, true>(burst, as_listed & burst.ipv4) |
         push_all<AppendingWriter, false>(burst, with_sid & burst.ipv6) |
         push_all<AppendingWriter, true>(burst, with_sid & burst.ipv4);
  // In the order of arrival, since some packets may go into the neighbor queue.
  for (const std::size_t i : slow) {
    if (!(appended.contains(i) ? push_slowly<AppendingWriter>(burst, i, narrow.contains(i))
                               : push_slowly<PrebuiltWriter>(burst, i, narrow.contains(i)))) {
      packets.erase(i);
    }
  }
  context_.count(PacketEvent::kEncapsulated, packets.size());
  burst.to_port = burst.to_port | packets;
}

IndexSet EncapsulationStage::with_learned_mtu(const Burst& burst, TableId table,
                                              IndexSet packets) const {
  if (context_.fib().prefixes(table, TableKind::kPathMtu, Family::kIpv4).empty() &&
      context_.fib().prefixes(table, TableKind::kPathMtu, Family::kIpv6).empty()) [[likely]] {
    return {};
  }
  constexpr std::size_t kAlwaysFits = kMinIpv6Mtu - sizeof(OuterHeaders) - kSidSize;
  IndexSet large;
  for (const std::size_t i : packets) large.insert_if(burst.packets[i].length > kAlwaysFits, i);
  // The lookup key of a packet that a Binding SID has taken is that SID, not its destination.
  FibResults results{};
  return (large & burst.via_sid) |
         context_.look_up_in(table, TableKind::kPathMtu, burst, large - burst.via_sid, results);
}

template <class Outer, bool IsIpv4>
IndexSet EncapsulationStage::push_all(Burst& burst, IndexSet packets) {
  if (packets.empty()) return packets;
  return compiled_for(
      context_.instructions,
      [&burst, packets, next_hops = context_.fib().next_hops()](auto vectors) {
        IndexSet left;
        packets.for_each([&](std::size_t i) {
          const Packet packet = burst.packets[i];
          const Outer outer(burst, i);
          const Adjacency& next_hop = choose_next_hop(next_hops[outer.list.next_hops], packet.hash);
          if (!wrap(*burst.buffers[i], packet, IsIpv4, outer, next_hop, next_hop.mtu, vectors))
              [[unlikely]] {
            left.insert(i);
          }
        });
        return left;
      });
}

template <class Outer>
bool EncapsulationStage::push_slowly(Burst& burst, std::size_t index, bool has_learned_mtu) {
  const Packet packet = burst.packets[index];
  const Outer outer(burst, index);
  const Adjacency& next_hop =
      choose_next_hop(context_.fib().next_hops()[outer.list.next_hops], packet.hash);
  if (context_.tracer.is_active()) {
    const bool is_appended = burst.steering.appended.contains(index);
    context_.tracer.encapsulated(outer.list, is_appended ? burst.appends[index] : SidAppend{},
                                 next_hop);
  }
  const std::size_t size = outer.size() + packet.length;
  const bool ipv4 = burst.ipv4.contains(index);
  // An error of our own has nobody to be told that it is too big.
  const bool may_fragment =
      is_fragmented_in_tunnel(packet.ip, ipv4) || burst.generated.contains(index);
  if (next_hop.mtu == 0 || (size > next_hop.mtu && !may_fragment)) [[unlikely]] {
    hold_or_refuse(burst, index, next_hop, outer.size());
    return false;
  }
  const PathMtu learned = has_learned_mtu && may_fragment ? learned_mtu(burst, index) : PathMtu{};

  rte_mbuf& buffer = *burst.buffers[index];
  packet.ip = make_room(buffer, {packet.ip, packet.length}, sizeof(EthernetHeader) + outer.size());
  if (packet.ip == nullptr ||
      !wrap(buffer, packet, ipv4, outer, next_hop, UINT16_MAX, Vectors<16>{})) {
    context_.drop(Drop::kFrameOversized);
    return false;
  }
  std::size_t mtu = next_hop.mtu;
  if (learned.mtu != 0 &&
      learned.applies_to(segment_list_digest(frame_of(buffer).subspan(sizeof(EthernetHeader))))) {
    mtu = std::min<std::size_t>(mtu, learned.mtu);
  }
  if (size <= mtu) return true;
  const auto identification = static_cast<std::uint32_t>(mix(
      ++fragment_serial_, static_cast<std::uint64_t>(burst.now.wall.time_since_epoch().count())));
  return fragment_outer(burst, index, outer.size(), mtu, identification, context_);
}

// RFC 2473, 7
void EncapsulationStage::hold_or_refuse(Burst& burst, std::size_t index, const Adjacency& next_hop,
                                        std::size_t overhead) {
  if (next_hop.mtu == 0) {
    const Slot group = burst.packets[index].encapsulation->next_hops;
    return neighbor_queue_.hold(burst, index, FibResult(FibResult::Kind::kNextHopGroup, group));
  }
  icmp_.refuse(burst, index, Drop::kMtuExceeded,
               too_big_for_tunnel(next_hop.mtu, overhead, burst.ipv4.contains(index)));
}

PathMtu EncapsulationStage::learned_mtu(const Burst& burst, std::size_t index) const {
  const IpAddress destination = destination_of(burst.packets[index].ip, burst.ipv4.contains(index));
  const LpmTable& mtus =
      context_.fib().prefixes(burst.table_of(index), TableKind::kPathMtu, destination.family);
  return PathMtu::of(mtus.lookup(destination));
}

}  // namespace headway
