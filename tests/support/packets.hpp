// Frames for the pipeline, written octet by octet so that they owe nothing to the product's types.
#pragma once

#include <rte_mbuf.h>

#include <array>
#include <cstdint>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "headway/net/address.hpp"

namespace headway::test {

using Bytes = std::vector<std::uint8_t>;

/// Spaces are ignored.
Bytes from_hex(std::string_view hex);
std::string to_hex(std::span<const std::uint8_t> bytes);

/// These throw on bad text.
IpAddress address(std::string_view text);
Ipv6Address sid(std::string_view text);
Prefix prefix(std::string_view text);

struct Flow {
  IpAddress destination;
  std::uint16_t source_port = 1000;
  std::uint8_t protocol = 17;
  std::uint8_t tcp_flags = 0;
  std::uint8_t hop_limit = 64;
  std::uint8_t traffic_class = 0;
  /// Octets after the IP header.
  std::uint16_t payload = 24;
  std::uint16_t destination_port = 7000;
  /// The last octet of its source address.
  std::uint8_t host = 2;
};

/// From a host in 2001:db8:1::/120 or 192.0.2.0/24.
Bytes make_frame(const Flow& flow);

/// The frame's packet under H.Encaps from 2001:db8:e::1, with the SIDs in travel order.
Bytes tunnel(const std::vector<std::string_view>& sids, const Bytes& frame);

/// Recomputes the header checksum of an IPv4 frame.
void fix_checksum(Bytes& frame);

/// A packet buffer laid out as in the daemon's pool, but without DPDK running.
class alignas(64) Buffer {
 public:
  void load(std::span<const std::uint8_t> frame);
  rte_mbuf* mbuf() { return reinterpret_cast<rte_mbuf*>(header_.data()); }
  std::span<std::uint8_t> frame() { return {room_.data() + mbuf()->data_off, mbuf()->data_len}; }

 private:
  std::array<std::byte, sizeof(rte_mbuf)> header_{};
  std::array<std::uint8_t, 3584 + 64> room_{};
};

}  // namespace headway::test
