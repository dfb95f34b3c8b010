#include "packet/checksum.hpp"

#include <nmmintrin.h>
#include <rte_ip.h>

namespace headway {
namespace {

constexpr std::size_t kTcpChecksumOffset = 16;
constexpr std::size_t kUdpChecksumOffset = 6;
constexpr std::size_t kSctpChecksumOffset = 8;

std::uint16_t folded(std::uint32_t sum) {
  sum = (sum & 0xffff) + (sum >> 16);
  return static_cast<std::uint16_t>(sum + (sum >> 16));
}

std::uint16_t sum_of(const void* octets, std::size_t size) {
  return rte_be_to_cpu_16(rte_raw_cksum(octets, size));
}

/// RFC 9260, 6.8. Linux leaves the field at zero.
bool finish_sctp(std::span<std::uint8_t> segment) {
  if (segment.size() < kSctpChecksumOffset + 4) return false;
  if (load<std::uint32_t>(&segment[kSctpChecksumOffset]) != 0) return false;
  std::uint32_t crc = ~0U;
  for (const std::uint8_t octet : segment) crc = _mm_crc32_u8(crc, octet);
  crc = ~crc;
  std::memcpy(&segment[kSctpChecksumOffset], &crc, sizeof crc);
  return true;
}

/// Linux leaves the sum of the pseudo-header in the field. Where a finished checksum happens to
/// equal that, finishing it again changes nothing.
bool finish_transport(const Layers& layers, std::span<std::uint8_t> segment) {
  if (layers.protocol == kProtocolSctp) return finish_sctp(segment);
  const bool udp = layers.protocol == kProtocolUdp;
  const std::size_t offset = udp ? kUdpChecksumOffset : kTcpChecksumOffset;
  if (!has_ports(layers.protocol) || segment.size() < offset + 2) return false;
  auto& field = view<Be16>(&segment[offset]);
  if (field.value() !=
      pseudo_sum(layers.source, layers.destination, layers.protocol, segment.size())) {
    return false;
  }
  field = checksum_of(segment);
  if (udp && field == Be16{0}) field = Be16{0xffff};  // RFC 768
  return true;
}

}  // namespace

std::uint16_t pseudo_sum(AddressWords source, AddressWords destination, std::uint8_t protocol,
                         std::size_t length) {
  const std::array addresses = {source, destination};
  return folded(sum_of(&addresses, sizeof addresses) + protocol +
                static_cast<std::uint32_t>(length));
}

Be16 checksum_of(Octets octets, std::uint16_t pseudo) {
  const std::uint16_t sum = folded(std::uint32_t{pseudo} + sum_of(octets.data(), octets.size()));
  return Be16{static_cast<std::uint16_t>(~sum)};
}

// RFC 1071, 2: the sum can be taken in wider words, and in either byte order.
Be16 udp_checksum(const Ipv6Header& ip, Octets datagram) {
  std::uint64_t sum = std::bit_cast<std::uint32_t>(
      Be32{static_cast<std::uint32_t>(datagram.size()) + kProtocolUdp});
  for (std::size_t at = 0; at < sizeof(Ipv6Address); at += 4) {
    sum += load<std::uint32_t>(&ip.source.octets[at]);
    sum += load<std::uint32_t>(&ip.destination.octets[at]);
  }
  std::size_t at = 0;
  for (; at + 4 <= datagram.size(); at += 4) sum += load<std::uint32_t>(&datagram[at]);
  for (; at < datagram.size(); ++at) sum += std::uint64_t{datagram[at]} << 8 * (at % 2);
  // The sum is never 0, so a multiple of 0xffff stands for all ones.
  return std::bit_cast<Be16>(static_cast<std::uint16_t>(0xfffe - (sum - 1) % 0xffff));
}

void set_checksum(Ipv4Header& header) {
  header.checksum = {};
  header.checksum = checksum_of({reinterpret_cast<const std::uint8_t*>(&header), header.size()});
}

bool finish_checksum(std::span<std::uint8_t> frame) {
  if (frame.size() < sizeof(EthernetHeader)) return false;
  const Be16 ether_type = view<EthernetHeader>(frame.data()).ether_type;
  if (ether_type != kEtherTypeIpv4 && ether_type != kEtherTypeIpv6) return false;
  bool ipv4 = ether_type == kEtherTypeIpv4;
  for (Octets packet = frame.subspan(sizeof(EthernetHeader));
       packet.size() >= ip_header_size(ipv4);) {
    const std::size_t length = claimed_length(packet.data(), ipv4);
    if (length > packet.size() || length < ip_header_size(ipv4)) return false;
    const Layers layers = parse_layers(packet.first(length), ipv4);
    if (layers.part != Part::kWhole || layers.payload.size() >= length) return false;
    if (!layers.is_tunnel()) {
      const auto offset = static_cast<std::size_t>(layers.payload.data() - frame.data());
      return finish_transport(layers, frame.subspan(offset, layers.payload.size()));
    }
    packet = layers.payload;
    ipv4 = layers.protocol == kProtocolIpv4;
  }
  return false;
}

}  // namespace headway
