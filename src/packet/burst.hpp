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

struct PacketTrace;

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

  /// The IP header, until the packet is rewritten.
  std::uint8_t*& ip;
  FlowHash& hash;
  const Encapsulation*& encapsulation;
  /// Of the IP packet, without the frame's padding.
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

/// How a packet's headers are to differ from those of its list.
struct SidAppend {
  /// To be appended; may be null.
  const Segment* last_sid;
  std::optional<Encap> encap;
};

struct Burst {
  /// Forgets what the stages found out about the previous packets.
  void clear() {
    ipv4 = ipv6 = icmpv6 = slow_parsed = expired = bad_source = {};
    resumed = sid_processed = via_sid = generated = unrouted = to_port = to_linux = kept =
        fragmented = {};
  }

  /// A stage may free a buffer and put another in its place.
  std::array<rte_mbuf*, kBurstSize> buffers;
  PacketColumns packets;
  std::array<AddressWords, kBurstSize> destinations;
  FibResults results;
  std::array<SidAppend, kBurstSize> appends;

  // Set by the caller.
  std::size_t size = 0;
  PortIndex in_port = 0;
  Now now;
  /// Where the stages note what they do with a burst of one. Null unless that is being traced.
  PacketTrace* trace = nullptr;

  /// The packets that have been waiting, and until when each may.
  IndexSet resumed;
  std::array<SteadyTime, kBurstSize> deadlines;

  // Set by parsing. The last two may reach the host, but must not be forwarded.
  IndexSet ipv4;
  IndexSet ipv6;
  IndexSet icmpv6;
  /// It may have no ports right behind a fixed IP header.
  IndexSet slow_parsed;
  IndexSet expired;
  IndexSet bad_source;

  /// No longer as it came: a SID has acted on it, or it is one of `own`.
  IndexSet sid_processed;
  /// Its SID, which stands in `destinations`, says where it goes.
  IndexSet via_sid;
  /// An ICMP message of ours, and those of them that have yet to find their way.
  IndexSet generated;
  IndexSet unrouted;

  // The verdicts. A packet in none of these has been counted, and is the caller's to free.
  IndexSet to_port;
  IndexSet to_linux;
  IndexSet kept;
  /// Those of `to_port` whose buffer is the first in a chain of whole frames.
  IndexSet fragmented;
};

}  // namespace headway
