// Moving a packet's ends within its buffer.
#pragma once

#include <rte_mbuf.h>

#include <cstring>
#include <span>

#include "pipeline/burst.hpp"

namespace headway {

inline std::span<std::uint8_t> frame_of(const rte_mbuf& buffer) {
  return {rte_pktmbuf_mtod(&buffer, std::uint8_t*), buffer.data_len};
}

/// Makes the buffer hold just the IP packet at `ip` and an Ethernet header, which also drops any
/// padding. Returns that header, with its addresses left to the caller.
inline EthernetHeader& enframe(rte_mbuf& buffer, std::uint8_t* ip, std::size_t length, bool ipv4) {
  std::uint8_t* start = ip - sizeof(EthernetHeader);
  buffer.data_off = static_cast<std::uint16_t>(start - static_cast<std::uint8_t*>(buffer.buf_addr));
  buffer.data_len = static_cast<std::uint16_t>(sizeof(EthernetHeader) + length);
  buffer.pkt_len = buffer.data_len;
  auto& ethernet = view<EthernetHeader>(start);
  ethernet.ether_type = ipv4 ? kEtherTypeIpv4 : kEtherTypeIpv6;
  return ethernet;
}

/// The place of `kept` once `size` octets fit in front of it, or null if the buffer is too small.
/// DPDK's headroom holds the headers of five SIDs; beyond that the octets move up.
inline std::uint8_t* make_room(const rte_mbuf& buffer, std::span<std::uint8_t> kept,
                               std::size_t size) {
  auto* earliest = static_cast<std::uint8_t*>(buffer.buf_addr) + size;
  if (kept.data() >= earliest) [[likely]] {
    return kept.data();
  }
  if (size + kept.size() > buffer.buf_len) return nullptr;
  std::memmove(earliest, kept.data(), kept.size());
  return earliest;
}

}  // namespace headway
