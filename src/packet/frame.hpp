// Moving a packet's ends within its buffer.
#pragma once

#include <rte_mbuf.h>

#include <cstring>
#include <span>

#include "packet/burst.hpp"

namespace headway {

inline std::span<std::uint8_t> frame_of(const rte_mbuf& buffer) {
  return {rte_pktmbuf_mtod(&buffer, std::uint8_t*), buffer.data_len};
}

/// Makes the buffer hold just the IP packet at `ip` and an Ethernet header, which also drops any
/// padding.
inline void set_ends(rte_mbuf& buffer, const std::uint8_t* ip, std::size_t length) {
  buffer.data_off = static_cast<std::uint16_t>(ip - sizeof(EthernetHeader) -
                                               static_cast<std::uint8_t*>(buffer.buf_addr));
  buffer.pkt_len = static_cast<std::uint32_t>(sizeof(EthernetHeader) + length);
  buffer.data_len = static_cast<std::uint16_t>(buffer.pkt_len);
}

/// As set_ends(), and sets the EtherType. Returns the Ethernet header, with its addresses left to
/// the caller.
inline EthernetHeader& set_ethernet_header(rte_mbuf& buffer, std::uint8_t* ip, std::size_t length,
                                           bool ipv4) {
  set_ends(buffer, ip, length);
  auto& ethernet = view<EthernetHeader>(ip - sizeof(EthernetHeader));
  ethernet.ether_type = ipv4 ? kEtherTypeIpv4 : kEtherTypeIpv6;
  return ethernet;
}

inline bool has_room(const rte_mbuf& buffer, const std::uint8_t* at, std::size_t size) {
  return at - size - static_cast<std::uint8_t*>(buffer.buf_addr) >= 0;
}

/// The place of `held` once `size` octets fit in front of it, or null if the buffer is too small.
/// DPDK's headroom holds the headers of five SIDs; beyond that the octets move up.
inline std::uint8_t* make_room(const rte_mbuf& buffer, std::span<std::uint8_t> kept,
                               std::size_t size) {
  if (has_room(buffer, kept.data(), size)) return kept.data();
  auto* earliest = static_cast<std::uint8_t*>(buffer.buf_addr) + size;
  if (size + kept.size() > buffer.buf_len) return nullptr;
  std::memmove(earliest, kept.data(), kept.size());
  return earliest;
}

}  // namespace headway
