// What the stages know about the packets of one burst.
#pragma once

#include <array>
#include <cstdint>

#include "headway/clock.hpp"
#include "headway/index_set.hpp"
#include "headway/plan.hpp"
#include "tables/prefix_table.hpp"

struct rte_mbuf;

namespace headway {

inline constexpr std::size_t kBurstSize = IndexSet::kCapacity;

/// 64 well-mixed bits of a flow's identity. Each decision takes bits of its own, so that the flow
/// label, which transit routers hash, says nothing about the choices made here.
struct FlowHash {
  std::uint64_t bits;

  /// Never 0, which would mean unlabelled (RFC 6437, 2).
  std::uint32_t label() const {
    const std::uint32_t label = bits & Ipv6Header::kFlowLabelMask;
    return label != 0 ? label : 1;
  }
  std::uint32_t next_hop(std::uint32_t choices) const {
    return static_cast<std::uint32_t>(bits >> 20 & 0xfff) * choices >> 12;
  }
  std::uint32_t list() const { return static_cast<std::uint32_t>(bits >> 32); }
};

struct Packet {
  /// The IP header, until the packet is rewritten.
  std::uint8_t* ip;
  FlowHash hash;
  /// Of the IP packet, without the frame's padding.
  std::uint16_t length;

  std::uint8_t traffic_class;
  PortIndex out_port;
  const Encapsulation* encapsulation;
  /// To be appended to the segment list; may be null.
  const Ipv6Address* last_sid;
};

struct Burst {
  std::array<rte_mbuf*, kBurstSize> buffers;
  std::array<Packet, kBurstSize> packets;
  std::array<AddressWords, kBurstSize> destinations;
  std::array<Target, kBurstSize> targets;

  // Set by the caller.
  std::size_t size = 0;
  PortIndex in_port = 0;
  Now now;

  // Set by parsing. The last two may reach the host, but must not be forwarded.
  IndexSet ipv4;
  IndexSet ipv6;
  IndexSet expired;
  IndexSet bad_source;

  // The verdicts. A packet in neither set has been counted as a drop, and is the caller's to free.
  IndexSet to_port;
  IndexSet to_linux;
};

}  // namespace headway
