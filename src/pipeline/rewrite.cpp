#include "pipeline/rewrite.hpp"

#include <cstddef>

#include "pipeline/fragments.hpp"
#include "pipeline/frame.hpp"

namespace headway {
namespace {

constexpr std::size_t kFixedPart = offsetof(OuterHeaders, segments);
constexpr std::size_t kSidSize = sizeof(Ipv6Address);

inline void copy_sids(std::uint8_t* out, const Ipv6Address* sids, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i, out += kSidSize) {
    std::memcpy(out, &sids[i], kSidSize);
    // Keeps the compiler from turning a few vector moves into a call or a `rep movs`.
    asm("" : "+r"(out));
  }
}

/// A list's headers as they are.
struct Prebuilt {
  std::size_t size() const { return list.size; }

  void write(std::uint8_t* out) const {
    view<Ipv6Header>(out) = list.headers.ipv6;
    if (size() == sizeof(Ipv6Header)) return;
    view<SegmentRoutingHeader>(out + sizeof(Ipv6Header)) = list.headers.srh;
    copy_sids(out + kFixedPart, list.headers.segments.data(), (size() - kFixedPart) / kSidSize);
  }

  const Encapsulation& list;
};

/// The same with one more SID, or in another form.
struct Tailored {
  std::size_t size() const { return changes.shape.size(); }

  void write(std::uint8_t* out) const {
    const OuterShape shape = changes.shape;
    auto& ipv6 = view<Ipv6Header>(out);
    ipv6 = list.headers.ipv6;
    if (shape.segments == 1) ipv6.destination = changes.last;
    if (shape.in_srh() == 0) return;
    view<SegmentRoutingHeader>(out + sizeof ipv6) = shape.srh();
    // Entry 0 is the last segment (RFC 8754, 2), so the list grows at its front.
    view<Ipv6Address>(out + kFixedPart) = changes.last;
    const std::size_t replaced = shape.segments == list.shape.segments ? 1 : 0;
    copy_sids(out + kFixedPart + kSidSize, &list.headers.segments[replaced], shape.in_srh() - 1);
  }

  const Encapsulation& list;
  Tailoring changes;
};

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

/// Its MTU is 0 if none is resolved, so that one comparison finds both that and a large packet.
inline const NextHop& choose_next_hop(const NextHops& next_hops, FlowHash hash) {
  return next_hops.members[hash.next_hop(next_hops.size)];
}

inline void address_to(const NextHop& next_hop, EthernetHeader& ethernet, Packet& packet) {
  static_assert(offsetof(NextHop, source) == offsetof(EthernetHeader, source));
  std::memcpy(static_cast<void*>(&ethernet), &next_hop, offsetof(EthernetHeader, ether_type));
  packet.out_port = next_hop.port;
}

}  // namespace

Rewriter::Rewriter(const Context& context, Icmp& icmp, WaitingRoom& waiting_room,
                   std::size_t worker)
    : context_(context),
      icmp_(icmp),
      waiting_room_(waiting_room),
      fragment_serial_(mix(context.settings.hash_seed, worker)) {}

template <class Outer>
[[gnu::always_inline]] inline bool Rewriter::push(Burst& burst, std::size_t index,
                                                  const Outer& outer, std::size_t safe_size) {
  Packet& packet = burst.packets[index];
  const NextHop& next_hop =
      choose_next_hop(context_.tables.next_hops()[outer.list.next_hops], packet.hash);
  const std::size_t overhead = outer.size();
  const std::size_t size = overhead + packet.length;
  std::size_t mtu = std::min<std::size_t>(next_hop.mtu, safe_size);
  if (size > mtu) [[unlikely]] {
    mtu = settle_mtu(burst, index, next_hop, overhead);
    if (mtu == 0) return false;
  }

  rte_mbuf& buffer = *burst.buffers[index];
  const bool ipv4 = burst.ipv4.contains(index);
  decrement_hop_limit(packet.ip, ipv4);
  std::uint8_t* inner =
      make_room(buffer, {packet.ip, packet.length}, sizeof(EthernetHeader) + overhead);
  if (inner == nullptr) [[unlikely]] {
    context_.counters[Drop::kFrameOversized].add();
    return false;
  }
  std::uint8_t* out = inner - overhead;
  outer.write(out);
  // The traffic class is copied whole, ECN included (RFC 6040, 4.1); the label is RFC 8754, 5.5.
  auto& ipv6 = view<Ipv6Header>(out);
  ipv6.version_class_label = Ipv6Header::first_word(packet.traffic_class, packet.hash.label());
  ipv6.payload_length = Be16{static_cast<std::uint16_t>(size - sizeof ipv6)};
  (overhead == sizeof ipv6 ? ipv6.next_header : out[sizeof ipv6]) =
      ipv4 ? kProtocolIpv4 : kProtocolIpv6;
  address_to(next_hop, enframe(buffer, out, size, false), packet);
  if (size <= mtu) [[likely]] {
    return true;
  }
  const auto identification = static_cast<std::uint32_t>(mix(++fragment_serial_, burst.now.wall));
  return fragment_outer(burst, index, overhead, mtu, identification, context_);
}

void Rewriter::encapsulate(Burst& burst, IndexSet packets, IndexSet tailored) {
  const Tables& tables = context_.tables;
  const bool knows_narrow_links = !tables.prefixes(Lookup::kPathMtu, Family::kIpv4).empty() ||
                                  !tables.prefixes(Lookup::kPathMtu, Family::kIpv6).empty();
  const std::size_t safe_size = knows_narrow_links ? kMinIpv6Mtu : kJumboMtu;
  IndexSet sent = packets;
  for (const std::size_t i : packets - tailored) {
    if (!push(burst, i, Prebuilt{*burst.packets[i].encapsulation}, safe_size)) sent.erase(i);
  }
  for (const std::size_t i : packets& tailored) {
    const Packet& packet = burst.packets[i];
    const Encapsulation& list = *packet.encapsulation;
    if (!push(burst, i,
              Tailored{list, {list, packet.last_sid, packet.encap.value_or(list.shape.encap)}},
              safe_size)) {
      sent.erase(i);
    }
  }
  context_.counters[Event::kEncapsulated].add(sent.size());
  burst.to_port = burst.to_port | sent;
}

// RFC 2473, 7
std::size_t Rewriter::settle_mtu(Burst& burst, std::size_t index, const NextHop& next_hop,
                                 std::size_t overhead) {
  const Packet& packet = burst.packets[index];
  const bool ipv4 = burst.ipv4.contains(index);
  if (next_hop.mtu == 0) {
    defer(burst, index, Target(Target::Kind::kNextHops, packet.encapsulation->next_hops));
    return 0;
  }
  // An error of our own has nobody to be told.
  if (is_fragmented_in_tunnel(packet.ip, ipv4) || burst.own.contains(index)) {
    const IpAddress destination = destination_of(packet.ip, ipv4);
    const Target narrow =
        context_.tables.prefixes(Lookup::kPathMtu, destination.family).lookup(destination);
    return narrow == Target{} ? next_hop.mtu : std::min<std::size_t>(next_hop.mtu, narrow.slot());
  }
  if (overhead + packet.length <= next_hop.mtu) return next_hop.mtu;
  icmp_.refuse(burst, index, Drop::kMtuExceeded, too_big_for_tunnel(next_hop.mtu, overhead, ipv4));
  return 0;
}

void Rewriter::forward_plainly(Burst& burst, IndexSet packets) {
  for (const std::size_t i : packets) {
    Packet& packet = burst.packets[i];
    const Target target = burst.targets[i];
    const NextHop& next_hop =
        choose_next_hop(context_.tables.next_hops()[target.slot()], packet.hash);
    const bool ipv4 = burst.ipv4.contains(i);
    const bool fits = packet.length <= next_hop.mtu;
    if (!fits && (next_hop.mtu == 0 || !ipv4 || !is_fragmented_in_tunnel(packet.ip, true)))
        [[unlikely]] {
      packets.erase(i);
      if (next_hop.mtu == 0) {
        defer(burst, i, target);
      } else {
        icmp_.refuse(burst, i, Drop::kMtuExceeded, IcmpError::too_big(next_hop.mtu));
      }
      continue;
    }

    context_.counters.next_hops[target.slot()].add_packet(packet.length);
    decrement_hop_limit(packet.ip, ipv4);
    address_to(next_hop, enframe(*burst.buffers[i], packet.ip, packet.length, ipv4), packet);
    if (!fits && !fragment_ipv4(burst, i, next_hop.mtu, context_)) packets.erase(i);
  }
  context_.counters[Event::kRoutedPlainly].add(packets.size());
  burst.to_port = burst.to_port | packets;
}

void Rewriter::defer(Burst& burst, std::size_t index, Target unresolved) {
  if (!WaitingRoom::is_overdue(burst, index)) return waiting_room_.hold(burst, index, unresolved);
  icmp_.refuse(burst, index, Drop::kNeighborUnresolved, IcmpError::unreachable());
}

}  // namespace headway
