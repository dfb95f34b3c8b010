// What the stages know about the packets of one burst.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <cstring>
#include <optional>

#include "fib/lpm_table.hpp"
#include "headway/fib/encapsulation.hpp"
#include "headway/fib/index_set.hpp"
#include "headway/time.hpp"

struct rte_mbuf;

namespace headway {

inline constexpr std::size_t kBurstSize = IndexSet::kCapacity;

template <class T>
T load(const void* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

/// A header where it lies in a packet.
template <class Header, class Octet>
auto& view(Octet* at) {
  static_assert(alignof(Header) == 1);
  return *reinterpret_cast<std::conditional_t<std::is_const_v<Octet>, const Header, Header>*>(at);
}

/// Well-mixed bits of a flow's identity. Each decision takes bits of its own, so that the flow
/// label, which transit routers hash, says nothing about the choices made here.
struct FlowHash {
  std::uint64_t bits;

  /// Never 0, which would mean unlabeled (RFC 6437, 2).
  std::uint32_t label() const {
    const std::uint32_t label = bits & Ipv6Header::kFlowLabelMask;
    return std::max(label, 1U);
  }
  std::uint32_t next_hop(std::uint32_t choices) const {
    return static_cast<std::uint32_t>(bits >> 20 & 0xfff) * choices >> 12;
  }
  std::uint32_t list() const { return static_cast<std::uint32_t>(bits >> 32); }
};

/// One packet's place in the columns of a burst.
struct Packet {
  std::uint8_t traffic_class() const { return static_cast<std::uint8_t>(outer_word >> 20); }
  /// The traffic class is copied whole, ECN included (RFC 6040, 4.1); the label is RFC 8754, 5.5.
  void set_flow(FlowHash of_flow, std::uint8_t traffic_class) const {
    hash = of_flow;
    outer_word = 6U << 28 | std::uint32_t{traffic_class} << 20 | of_flow.label();
  }
  void set_list(const Encapsulation& list) const {
    encapsulation = &list;
    __builtin_prefetch(&list);
    __builtin_prefetch(&list.headers.segments);
    __builtin_prefetch(&list.headers.segments[2]);
  }

  /// The IP header, until the packet is rewritten.
  std::uint8_t*& ip;
  FlowHash& hash;
  const Encapsulation*& encapsulation;
  /// The length of the IP packet, without the frame's padding.
  std::uint16_t& length;
  PortIndex& out_port;
  /// The first word of an outer header.
  std::uint32_t& outer_word;
};

/// In columns, because an instruction can scale an index by 8 at most.
class PacketColumns {
 public:
  Packet operator[](std::size_t i) const {
    return {ips_[i], hashes_[i], encapsulations_[i], lengths_[i], out_ports_[i], outer_words_[i]};
  }

 private:
  template <class T>
  using Column = std::array<T, kBurstSize>;

  mutable Column<std::uint8_t*> ips_;
  mutable Column<FlowHash> hashes_;
  mutable Column<const Encapsulation*> encapsulations_;
  mutable Column<std::uint16_t> lengths_;
  mutable Column<PortIndex> out_ports_;
  mutable Column<std::uint32_t> outer_words_;
};

/// The changes to a list's prebuilt headers that one packet needs.
struct SidAppend {
  /// The service SID to append. May be null.
  const Segment* last_sid;
  /// The form of the SRH, if a Binding SID overrides the list's.
  std::optional<Encap> encap;
};

/// What the steering stages have decided, in one pass over a burst.
struct SteeringState {
  /// The packets that have been given a segment list.
  IndexSet with_list;
  /// The packets of `with_list` whose entry in Burst::appends counts.
  IndexSet appended;
  /// The packets that matched a steering rule, and found no path.
  IndexSet fallback;
  /// The packets that no service may take.
  IndexSet unserved;
  /// The packets whose entry in Burst::bgp_next_hops counts.
  IndexSet with_bgp_next_hop;
};

struct Burst {
  /// Forgets what the stages found out about the previous packets.
  void clear() {
    ipv4 = ipv6 = icmpv6 = slow_parsed = expired = bad_source = {};
    resumed = released = sid_processed = via_sid = generated = unrouted = {};
    to_port = to_linux = held = fragmented = in_other_table = {};
  }

  TableId table_of(std::size_t index) const {
    return in_other_table.contains(index) ? tables[index] : port_table;
  }
  void set_table(std::size_t index, TableId table) {
    in_other_table.erase(index);
    if (table == port_table) [[likely]] {
      return;
    }
    in_other_table.insert(index);
    tables[index] = table;
  }
  IndexSet in_table(TableId table, IndexSet some) const {
    IndexSet found = table == port_table ? some - in_other_table : IndexSet{};
    for (const std::size_t i : some& in_other_table) found.insert_if(tables[i] == table, i);
    return found;
  }
  /// Calls `visit(table, packets)` for each routing table that any of the packets is in.
  template <class Visit>
  void for_each_table(IndexSet some, Visit visit) const {
    while (!some.empty()) {
      const TableId table = table_of(*some.begin());
      const IndexSet together = in_table(table, some);
      visit(table, together);
      some = some - together;
    }
  }

  /// The packets that a fast path may take: they need no ICMP error, and have not been counted.
  IndexSet fit_for_fast_path(IndexSet some) const { return some - bad_source - expired - resumed; }

  void give_list(std::size_t index, const Encapsulation& list) {
    packets[index].set_list(list);
    steering.with_list.insert(index);
  }

  /// `sid` has to outlive the burst.
  void append_sid(std::size_t index, const std::optional<Segment>& sid) {
    appends[index] = {sid ? &*sid : nullptr, {}};
    steering.appended.insert_if(sid.has_value(), index);
  }

  /// A stage may free a buffer and put another in its place.
  std::array<rte_mbuf*, kBurstSize> buffers;
  PacketColumns packets;
  /// The keys of FIB lookups, and the results of the latest lookup.
  std::array<AddressWords, kBurstSize> destinations;
  FibResults results;
  std::array<SidAppend, kBurstSize> appends;

  // Set by the caller.
  std::size_t size = 0;
  PortIndex in_port = 0;
  Now now;

  // Set by the input stage.
  /// The routing table of `in_port`, and so of every packet that is not in `in_other_table`.
  TableId port_table = kDefaultTable;
  IndexSet ipv4;
  IndexSet ipv6;
  IndexSet icmpv6;
  /// Parsed on the slow path, so the ports may not follow a fixed IP header.
  IndexSet slow_parsed;
  /// Packets in these two sets may reach the host, but must not be forwarded.
  IndexSet expired;
  IndexSet bad_source;

  /// The packets that come back from the neighbor queue.
  IndexSet resumed;
  /// The packets that come back from the hold queue, and so may not go into it.
  IndexSet released;
  /// The packets that are no longer as they arrived: a local SID has acted on them, or we made
  /// them.
  IndexSet sid_processed;
  /// The packets whose local SID names their next hop or policy. That SID is in `destinations`.
  IndexSet via_sid;
  /// The packets that a local SID has moved to the routing table in `tables`.
  IndexSet in_other_table;
  /// The ICMP messages that we have made.
  IndexSet generated;
  /// The packets of `generated` that still need a route.
  IndexSet unrouted;
  SteeringState steering;

  // The verdicts. A packet in none of these has been counted, and is the caller's to free.
  IndexSet to_port;
  IndexSet to_linux;
  /// In the neighbor queue.
  IndexSet held;
  /// The packets of `to_port` whose buffer is the first in a chain of whole frames.
  IndexSet fragmented;

  /// Until when each packet of `resumed` may be held.
  std::array<SteadyTime, kBurstSize> deadlines;
  std::array<TableId, kBurstSize> tables;
  /// The next-hop group to take if plain routing has no route.
  std::array<Slot, kBurstSize> bgp_next_hops;
};

}  // namespace headway
