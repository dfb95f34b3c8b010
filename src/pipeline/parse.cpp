#include "pipeline/parse.hpp"

#include <rte_mbuf.h>

#include <cstring>

namespace headway {
namespace {

constexpr std::size_t kPrefetchDistance = 4;

/// RFC 1071: a correct header sums to all ones.
bool checksum_is_valid(const std::uint8_t* header, std::size_t size) {
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < size; i += 4) sum += load<std::uint32_t>(header + i);
  return sum % 0xffff == 0;
}

class Parser {
 public:
  Parser(Burst& burst, std::uint64_t seed, WorkerCounters& counters)
      : burst_(burst), seed_(seed), counters_(counters) {}

  void frame(std::size_t i, const std::optional<MacAddress>& port_mac) {
    const rte_mbuf& buffer = *burst_.buffers[i];
    if (buffer.data_len != buffer.pkt_len) return counters_[Drop::kFrameOversized].add();
    if (buffer.data_len < sizeof(EthernetHeader)) return counters_[Drop::kFrameTruncated].add();

    auto* data = rte_pktmbuf_mtod(&buffer, std::uint8_t*);
    const auto& ethernet = *reinterpret_cast<const EthernetHeader*>(data);
    if (port_mac ? std::memcmp(data, &*port_mac, sizeof(MacAddress)) != 0
                 : ethernet.destination.is_group()) {
      return to_linux_.insert(i);
    }
    std::uint8_t* ip = data + sizeof(EthernetHeader);
    const std::size_t room = buffer.data_len - sizeof(EthernetHeader);
    if (ethernet.ether_type == kEtherTypeIpv6) return ipv6(i, ip, room);
    if (ethernet.ether_type == kEtherTypeIpv4) return ipv4(i, ip, room);
    to_linux_.insert(i);
  }

  void finish() const {
    burst_.ipv4 = ipv4_;
    burst_.ipv6 = ipv6_;
    burst_.expired = expired_;
    burst_.bad_source = bad_source_;
    burst_.to_linux = to_linux_;
  }

 private:
  /// RFC 1812, 5.2.2
  void ipv4(std::size_t i, std::uint8_t* ip, std::size_t room) {
    if (room < sizeof(Ipv4Header)) return counters_[Drop::kFrameTruncated].add();
    const auto header = load<Ipv4Header>(ip);
    const std::size_t header_size = std::size_t{header.version_and_length & 0x0fU} * 4;
    const std::size_t length = header.total_length.value();
    if (header.version_and_length >> 4 != 4 || header_size < sizeof(Ipv4Header)) {
      return counters_[Drop::kIpv4BadHeader].add();
    }
    if (length < header_size || length > room) return counters_[Drop::kIpv4BadLength].add();
    if (!checksum_is_valid(ip, header_size)) return counters_[Drop::kIpv4BadChecksum].add();
    if (!is_routable(header.destination)) return to_linux_.insert(i);

    ipv4_.insert(i);
    if (header.time_to_live <= 1) expired_.insert(i);
    if (!is_routable(header.source)) bad_source_.insert(i);
    // Only the first fragment has ports, and all must hash alike (RFC 6438, 3).
    const bool whole = (header.fragment.value() & Ipv4Header::kFragmentBits) == 0;
    describe(i, ip, length, whole ? header_size : length, header.protocol, header.traffic_class,
             AddressWords::of(header.source), AddressWords::of(header.destination));
  }

  void ipv6(std::size_t i, std::uint8_t* ip, std::size_t room) {
    if (room < sizeof(Ipv6Header)) return counters_[Drop::kFrameTruncated].add();
    const auto& header = *reinterpret_cast<const Ipv6Header*>(ip);
    const std::uint32_t first_word = header.version_class_label.value();
    const std::size_t length = sizeof(Ipv6Header) + header.payload_length.value();
    if (first_word >> 28 != 6) return counters_[Drop::kIpv6BadHeader].add();
    if (length > room) return counters_[Drop::kIpv6BadLength].add();
    if (!is_routable(header.destination)) return to_linux_.insert(i);

    ipv6_.insert(i);
    if (header.hop_limit <= 1) expired_.insert(i);
    if (!is_routable(header.source)) bad_source_.insert(i);
    describe(i, ip, length, sizeof(Ipv6Header), header.next_header,
             static_cast<std::uint8_t>(first_word >> 20), AddressWords::of(header.source.octets),
             AddressWords::of(header.destination.octets));
  }

  void describe(std::size_t i, std::uint8_t* ip, std::size_t length, std::size_t transport_offset,
                std::uint8_t protocol, std::uint8_t traffic_class, AddressWords source,
                AddressWords destination) {
    const bool with_ports = has_ports(protocol) && transport_offset + 4 <= length;
    const std::uint32_t ports = with_ports ? load<std::uint32_t>(ip + transport_offset) : 0;

    Packet& packet = burst_.packets[i];
    packet.ip = ip;
    packet.hash = {flow_hash(seed_, source, destination, protocol, ports)};
    packet.length = static_cast<std::uint16_t>(length);

    packet.traffic_class = traffic_class;
    burst_.destinations[i] = destination;
  }

  Burst& burst_;
  std::uint64_t seed_;
  WorkerCounters& counters_;
  // Gathered here, where they can stay in registers, rather than in the burst.
  IndexSet ipv4_, ipv6_, expired_, bad_source_, to_linux_;
};

}  // namespace

void parse(Burst& burst, std::optional<MacAddress> port_mac, std::uint64_t hash_seed,
           WorkerCounters& counters) {
  Parser parser(burst, hash_seed, counters);
  const std::size_t size = burst.size;
  for (std::size_t i = 0; i < size; ++i) {
    if (i + kPrefetchDistance < size) {
      __builtin_prefetch(rte_pktmbuf_mtod(burst.buffers[i + kPrefetchDistance], void*), 1);
    }
    parser.frame(i, port_mac);
  }
  parser.finish();
}

}  // namespace headway
