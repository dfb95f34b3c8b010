#include "pipeline/parse.hpp"

#include "pipeline/frame.hpp"
#include "pipeline/layers.hpp"
#include "pipeline/vlan.hpp"

namespace headway {
namespace {

constexpr std::size_t kPrefetchDistance = 4;

/// RFC 1071: a correct header sums to all ones.
bool checksum_is_valid(const std::uint8_t* header, std::size_t size) {
  std::uint64_t sum = 0;
  for (std::size_t i = 0; i < size; i += 4) sum += load<std::uint32_t>(header + i);
  return sum % 0xffff == 0;
}

bool nic_vouches_for(const rte_mbuf& buffer) {
  // A NIC that looks into tunnels gives the verdict on the outer header in a flag of its own.
  constexpr auto kVerdicts = RTE_MBUF_F_RX_IP_CKSUM_MASK | RTE_MBUF_F_RX_OUTER_IP_CKSUM_BAD;
  return (buffer.ol_flags & kVerdicts) == RTE_MBUF_F_RX_IP_CKSUM_GOOD;
}

/// What tells the flows between two addresses apart.
struct Transport {
  std::uint8_t protocol;
  std::uint32_t ports;
};

/// For a packet whose IPv6 header is not followed by ports. Where there are none further on, or
/// other fragments have none, the flow label stands for them (RFC 6438, 3).
[[gnu::noinline]] Transport find_transport(Octets packet, std::uint32_t label) {
  const Layers layers = peel(packet, false);
  if (layers.part != Part::kWhole || !layers.shows_ports()) return {0, label};
  return {layers.protocol, load<std::uint32_t>(layers.payload.data())};
}

class Parser {
 public:
  Parser(Burst& burst, const Context& context)
      : burst_(burst), seed_(context.settings.hash_seed), counters_(context.counters) {}

  [[gnu::always_inline]] void frame(std::size_t i, const std::optional<MacAddress>& port_mac) {
    rte_mbuf& buffer = *burst_.buffers[i];
    // Some NICs cut a jumbo frame in pieces even though one buffer would hold it.
    if (buffer.data_len != buffer.pkt_len && rte_pktmbuf_linearize(&buffer) != 0) {
      return counters_[Drop::kFrameOversized].add();
    }
    if (buffer.data_len < sizeof(EthernetHeader)) return counters_[Drop::kFrameTruncated].add();

    const auto& ethernet = view<EthernetHeader>(frame_of(buffer).data());
    if (port_mac ? std::memcmp(&ethernet, &*port_mac, sizeof(MacAddress)) != 0
                 : ethernet.destination.is_group()) {
      return to_linux_.insert(i);
    }
    if (ethernet.ether_type != kEtherTypeIpv6 && ethernet.ether_type != kEtherTypeIpv4)
        [[unlikely]] {
      strip_priority_tags(buffer);
    }
    packet(i, buffer);
  }

  [[gnu::always_inline]] void packet(std::size_t i, const rte_mbuf& buffer) {
    const auto frame = frame_of(buffer);
    const Be16 ether_type = view<EthernetHeader>(frame.data()).ether_type;
    std::uint8_t* ip = frame.data() + sizeof(EthernetHeader);
    const std::size_t room = frame.size() - sizeof(EthernetHeader);
    if (ether_type == kEtherTypeIpv6) return ipv6(i, ip, room);
    if (ether_type == kEtherTypeIpv4) return ipv4(i, ip, room, nic_vouches_for(buffer));
    to_linux_.insert(i);
  }

  /// Replaces what the burst says of `parsed`, and returns those that are for Linux.
  IndexSet finish(IndexSet parsed) const {
    const auto replace = [parsed](IndexSet& set, IndexSet found) { set = (set - parsed) | found; };
    replace(burst_.ipv4, ipv4_);
    replace(burst_.ipv6, ipv6_);
    replace(burst_.icmpv6, icmpv6_);
    replace(burst_.expired, expired_);
    replace(burst_.bad_source, bad_source_);
    return to_linux_;
  }

 private:
  /// RFC 1812, 5.2.2
  [[gnu::always_inline]] void ipv4(std::size_t i, std::uint8_t* ip, std::size_t room,
                                   bool is_checked) {
    if (room < sizeof(Ipv4Header)) return counters_[Drop::kFrameTruncated].add();
    const auto header = load<Ipv4Header>(ip);
    const std::size_t length = header.total_length.value();
    if (header.version_and_length >> 4 != 4 || header.size() < sizeof(Ipv4Header)) {
      return counters_[Drop::kIpv4BadHeader].add();
    }
    if (length < header.size() || length > room) return counters_[Drop::kIpv4BadLength].add();
    if (!is_checked && !checksum_is_valid(ip, header.size())) {
      return counters_[Drop::kIpv4BadChecksum].add();
    }
    if (!is_routable(header.destination)) return to_linux_.insert(i);

    ipv4_.insert(i);
    if (header.time_to_live <= 1) expired_.insert(i);
    if (!is_routable(header.source)) bad_source_.insert(i);
    // Only the first fragment has ports, and all must hash alike (RFC 6438, 3).
    const bool with_ports =
        (header.fragment.value() & (Ipv4Header::kMoreFragments | Ipv4Header::kOffset)) == 0 &&
        has_ports(header.protocol) && header.size() + 4 <= length;
    describe(i, ip, length, header.traffic_class, AddressWords::of(header.source),
             AddressWords::of(header.destination),
             {header.protocol, with_ports ? load<std::uint32_t>(ip + header.size()) : 0});
  }

  [[gnu::always_inline]] void ipv6(std::size_t i, std::uint8_t* ip, std::size_t room) {
    if (room < sizeof(Ipv6Header)) return counters_[Drop::kFrameTruncated].add();
    const auto& header = view<Ipv6Header>(ip);
    const std::uint32_t first_word = header.version_class_label.value();
    const std::size_t length = sizeof(Ipv6Header) + header.payload_length.value();
    if (first_word >> 28 != 6) return counters_[Drop::kIpv6BadHeader].add();
    if (length > room) return counters_[Drop::kIpv6BadLength].add();
    if (!is_routable(header.destination)) return to_linux_.insert(i);

    ipv6_.insert(i);
    if (header.hop_limit <= 1) expired_.insert(i);
    if (!is_routable(header.source)) bad_source_.insert(i);
    Transport transport{header.next_header, 0};
    if (has_ports(header.next_header) && sizeof header + 4 <= length) [[likely]] {
      transport.ports = load<std::uint32_t>(ip + sizeof header);
    } else {
      icmpv6_.insert_if(header.next_header == kProtocolIcmpv6, i);
      transport = find_transport({ip, length}, first_word & Ipv6Header::kFlowLabelMask);
    }
    describe(i, ip, length, static_cast<std::uint8_t>(first_word >> 20),
             AddressWords::of(header.source.octets), AddressWords::of(header.destination.octets),
             transport);
  }

  void describe(std::size_t i, std::uint8_t* ip, std::size_t length, std::uint8_t traffic_class,
                AddressWords source, AddressWords destination, Transport transport) {
    Packet& packet = burst_.packets[i];
    packet.ip = ip;
    packet.hash = {flow_hash(seed_, source, destination, transport.protocol, transport.ports)};
    packet.length = static_cast<std::uint16_t>(length);
    packet.traffic_class = traffic_class;
    burst_.destinations[i] = destination;
  }

  Burst& burst_;
  std::uint64_t seed_;
  WorkerCounters& counters_;
  // Gathered here, where they can stay in registers, rather than in the burst.
  IndexSet ipv4_, ipv6_, icmpv6_, expired_, bad_source_, to_linux_;
};

}  // namespace

void parse(Burst& burst, std::optional<MacAddress> port_mac, const Context& context) {
  Parser parser(burst, context);
  const std::size_t size = burst.size;
  for (std::size_t i = 0; i < size; ++i) {
    if (i + kPrefetchDistance < size) {
      __builtin_prefetch(rte_pktmbuf_mtod(burst.buffers[i + kPrefetchDistance], void*), 1);
    }
    parser.frame(i, port_mac);
  }
  burst.to_linux = parser.finish(IndexSet::first(kBurstSize));
}

bool parse_again(Burst& burst, std::size_t index, const Context& context) {
  // The NIC's verdict was on another header.
  burst.buffers[index]->ol_flags = 0;
  Parser parser(burst, context);
  parser.packet(index, *burst.buffers[index]);
  if (!parser.finish(IndexSet::of(index)).empty()) context.counters[Drop::kBadDestination].add();
  return (burst.ipv4 | burst.ipv6).contains(index);
}

}  // namespace headway
