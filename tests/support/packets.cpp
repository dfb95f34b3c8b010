#include "support/packets.hpp"

#include <rte_memcpy.h>

#include <algorithm>

#include "base/text.hpp"
#include "bgp/wire/bytes.hpp"

namespace headway::test {

Bytes from_hex(std::string_view hex) {
  std::string digits(hex);
  std::erase_if(digits, [](unsigned char c) { return std::isspace(c) != 0; });
  Bytes bytes;
  for (std::size_t i = 0; i < digits.size(); i += 2) {
    bytes.push_back(static_cast<std::uint8_t>(std::stoul(digits.substr(i, 2), nullptr, 16)));
  }
  return bytes;
}

std::string to_hex(std::span<const std::uint8_t> bytes) {
  std::string hex;
  for (const std::uint8_t octet : bytes) hex += fmt::format("{:02x}", octet);
  return hex;
}

IpAddress address(std::string_view text) { return parse_address(text).value(); }

Ipv6Address sid(std::string_view text) { return address(text).mapped(); }

Prefix prefix(std::string_view text) { return parse_prefix(text).value(); }

Bytes make_frame(const Flow& flow) {
  static const IpAddress kIpv4Source = address("192.0.2.0");
  static const IpAddress kIpv6Source = address("2001:db8:1::");
  const bool ipv4 = flow.destination.family == Family::kIpv4;
  bgp::Writer writer;
  writer.number(0x02'00'00'00'01'01, 6).number(0x02'00'00'00'01'02, 6).u16(ipv4 ? 0x0800 : 0x86dd);
  if (ipv4) {
    writer.u8(0x45).u8(flow.traffic_class).u16(20U + flow.payload).u32(0);
    writer.u8(flow.hop_limit).u8(flow.protocol).u16(0).append(kIpv4Source.bytes().first(3));
  } else {
    writer.u32(0x6000'0000U | unsigned{flow.traffic_class} << 20).u16(flow.payload);
    writer.u8(flow.protocol).u8(flow.hop_limit).append(kIpv6Source.bytes().first(15));
  }
  writer.u8(flow.host).append(flow.destination.bytes());

  Bytes transport = bgp::Writer()
                        .u16(flow.source_port)
                        .u16(flow.destination_port)
                        .u64(0)
                        .u16(flow.tcp_flags)
                        .bytes();
  transport.resize(flow.payload, 0xab);
  Bytes frame = writer.append(transport).bytes();
  if (ipv4) fix_checksum(frame);
  return frame;
}

Bytes tunnel(const std::vector<std::string_view>& sids, const Bytes& frame) {
  const auto count = static_cast<unsigned>(sids.size());
  const auto packet = std::span(frame).subspan(14);
  bgp::Writer writer;
  writer.append(std::span(frame).first(12)).u16(0x86dd).u32(0x6000'0000);
  writer.u16(8 + 16 * count + static_cast<unsigned>(packet.size())).u8(43).u8(64);
  writer.append(sid("2001:db8:e::1").octets).append(sid(sids.front()).octets);
  writer.u8(frame[12] == 0x08 ? 4 : 41)
      .u8(std::uint64_t{2} * count)
      .u8(4)
      .u8(count - 1)
      .u8(count - 1)
      .u8(0)
      .u16(0);
  for (std::size_t i = count; i-- > 0;) writer.append(sid(sids[i]).octets);
  return writer.append(packet).bytes();
}

void fix_checksum(Bytes& frame) {
  frame.at(24) = frame.at(25) = 0;
  bgp::Reader header{std::span(frame).subspan(14, std::size_t{frame.at(14) & 15U} * 4)};
  unsigned sum = 0;
  while (!header.empty()) sum += header.u16();
  while (sum > 0xffff) sum = (sum & 0xffff) + (sum >> 16);
  frame.at(24) = static_cast<std::uint8_t>(~sum >> 8);
  frame.at(25) = static_cast<std::uint8_t>(~sum);
}

void Buffer::load(std::span<const std::uint8_t> frame) {
  mbuf()->buf_addr = room_.data();
  mbuf()->buf_len = static_cast<std::uint16_t>(room_.size());
  mbuf()->data_off = RTE_PKTMBUF_HEADROOM;
  mbuf()->pkt_len = mbuf()->data_len = static_cast<std::uint16_t>(frame.size());
  rte_memcpy(&room_[RTE_PKTMBUF_HEADROOM], frame.data(), frame.size());
}

}  // namespace headway::test
