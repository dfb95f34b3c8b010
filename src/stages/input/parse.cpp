#include "stages/input/parse.hpp"

#include <nmmintrin.h>

#include "packet/frame.hpp"
#include "packet/layers.hpp"
#include "packet/vlan.hpp"

namespace headway {
namespace {

constexpr std::size_t kIp = sizeof(EthernetHeader);

/// RFC 1071: a correct header sums to all ones.
bool checksum_is_valid(const rte_mbuf& buffer, const std::uint8_t* header, std::size_t size) {
  // A NIC that looks into tunnels gives the verdict on the outer header in a flag of its own.
  constexpr auto kVerdicts = RTE_MBUF_F_RX_IP_CKSUM_MASK | RTE_MBUF_F_RX_OUTER_IP_CKSUM_BAD;
  if ((buffer.ol_flags & kVerdicts) == RTE_MBUF_F_RX_IP_CKSUM_GOOD) return true;
  std::uint64_t sum = 0;
#pragma GCC unroll 5
  for (std::size_t i = 0; i < size; i += 4) sum += load<std::uint32_t>(header + i);
  return sum % 0xffff == 0;
}

/// By an IPv4 address's first octet, whether every address that begins so is routable. The rest of
/// 169/8 pays for its link-local part by being examined a field at a time.
constexpr auto kAlwaysRoutable = [] {
  std::array<bool, 256> routable{};
  for (std::uint8_t first = 1; first < 255; ++first) {
    routable[first] = is_routable(std::array<std::uint8_t, 4>{first, 254});
  }
  return routable;
}();

/// What a Pattern cannot say of a header without options.
bool is_sound_ipv4(const rte_mbuf& buffer, const std::uint8_t* ip) {
  const auto& header = view<Ipv4Header>(ip);
  return kAlwaysRoutable[header.source[0]] && kAlwaysRoutable[header.destination[0]] &&
         checksum_is_valid(buffer, ip, sizeof header);
}

/// What tells the flows between two addresses apart.
struct Transport {
  std::uint8_t protocol;
  std::uint32_t ports;
};

Pattern ethernet_pattern(std::optional<MacAddress> mac, Be16 ether_type) {
  Pattern pattern;
  pattern.expect(0, 0, 0, 1);
  const auto expect_all = [&](std::size_t at, std::span<const std::uint8_t> octets) {
    for (const std::uint8_t octet : octets) pattern.expect(at++, octet, octet);
  };
  if (mac) expect_all(0, mac->octets);
  expect_all(offsetof(EthernetHeader, ether_type),
             std::bit_cast<std::array<std::uint8_t, 2>>(ether_type));
  return pattern;
}

Be32 first_word_of(const Ipv4Header& header) {
  return Ipv6Header::first_word(header.traffic_class, 0);
}
Be32 first_word_of(const Ipv6Header& header) { return header.version_class_label; }

std::uint64_t key_of(std::uint64_t seed) { return mix(seed, 0) | 1; }

/// A CRC is the cheapest way to take in every bit.
template <class Header>
std::uint64_t crc_of(const std::uint8_t* ip, Transport transport) {
  std::uint64_t crc = _mm_crc32_u32(transport.protocol, transport.ports);
#pragma GCC unroll 4
  for (std::size_t at = offsetof(Header, source); at < sizeof(Header); at += 8) {
    crc = _mm_crc32_u64(crc, load<std::uint64_t>(ip + at));
  }
  return crc;
}

/// The packet has its CRC for a hash, and its own traffic class, until finish_flow().
template <class Header>
void describe(Burst& burst, std::size_t i, const std::uint8_t* ip, std::size_t length,
              Transport transport) {
  const auto& header = view<Header>(ip);
  const Packet packet = burst.packets[i];
  packet.length = static_cast<std::uint16_t>(length);
  burst.destinations[i] = AddressWords::of(header.destination);
  packet.outer_word = first_word_of(header).value();
  packet.hash = {crc_of<Header>(ip, transport)};
}

/// A CRC is linear, so a multiplication by a key follows.
void finish_flow(const Packet& packet, std::uint64_t key) {
  const std::uint64_t product = (packet.hash.bits ^ key) * key;
  packet.set_flow({product ^ product >> 32}, packet.traffic_class());
}

/// kBadDestination stands for whatever is not unicast IP. GCC's way of returning a Fault
/// stalls, so the outermost callers are flattened.
using Fault = std::optional<Drop>;

/// RFC 1812, 5.2.2
Fault examine_ipv4(Burst& burst, std::size_t i, std::span<std::uint8_t> room) {
  if (room.size() < sizeof(Ipv4Header)) return Drop::kFrameTruncated;
  const auto& header = view<Ipv4Header>(room.data());
  const std::size_t length = header.total_length.value();
  if (header.version_and_length >> 4 != 4 || header.size() < sizeof header) {
    return Drop::kIpv4BadHeader;
  }
  if (length < header.size() || length > room.size()) return Drop::kIpv4BadLength;
  if (!checksum_is_valid(*burst.buffers[i], room.data(), header.size())) {
    return Drop::kIpv4BadChecksum;
  }
  if (!is_routable(header.destination)) return Drop::kBadDestination;

  burst.ipv4.insert(i);
  burst.expired.insert_if(header.time_to_live <= 1, i);
  burst.bad_source.insert_if(!is_routable(header.source), i);
  // Only the first fragment has ports, and all must hash alike (RFC 6438, 3).
  const bool with_ports =
      (header.fragment.value() & (Ipv4Header::kMoreFragments | Ipv4Header::kOffset)) == 0 &&
      has_ports(header.protocol) && header.size() + 4 <= length;
  describe<Ipv4Header>(
      burst, i, room.data(), length,
      {header.protocol, with_ports ? load<std::uint32_t>(&room[header.size()]) : 0});
  return {};
}

/// The flow label stands in for the ports of a fragment, or of a packet that has none (RFC 6438,
/// 3).
Transport find_transport(Octets ipv6) {
  const auto& header = view<Ipv6Header>(ipv6.data());
  const Transport label{0, header.version_class_label.value() & Ipv6Header::kFlowLabelMask};
  // What a core port mostly gets, and what comes out of it, needs no walk.
  if (const Octets rest = ipv6.subspan(sizeof header); rest.size() >= 4) {
    if (has_ports(header.next_header)) {
      return {header.next_header, load<std::uint32_t>(rest.data())};
    }
    if (is_ip(header.next_header == kProtocolRouting ? rest[0] : header.next_header)) return label;
  }
  const Layers layers = parse_layers(ipv6, false);
  if (layers.part != Part::kWhole || !layers.shows_ports()) return label;
  return {layers.protocol, load<std::uint32_t>(layers.payload.data())};
}

Fault examine_ipv6(Burst& burst, std::size_t i, std::span<std::uint8_t> room) {
  if (room.size() < sizeof(Ipv6Header)) return Drop::kFrameTruncated;
  const auto& header = view<Ipv6Header>(room.data());
  const std::size_t length = claimed_length(room.data(), false);
  if (header.version_class_label.value() >> 28 != 6) return Drop::kIpv6BadHeader;
  if (length > room.size()) return Drop::kIpv6BadLength;
  if (!is_routable(header.destination)) return Drop::kBadDestination;

  burst.ipv6.insert(i);
  burst.icmpv6.insert_if(header.next_header == kProtocolIcmpv6, i);
  burst.expired.insert_if(header.hop_limit <= 1, i);
  burst.bad_source.insert_if(!is_routable(header.source), i);
  describe<Ipv6Header>(burst, i, room.data(), length, find_transport(room.first(length)));
  return {};
}

Fault examine_packet(Burst& burst, std::size_t i, const Context& context) {
  const auto frame = frame_of(*burst.buffers[i]);
  const Be16 ether_type = view<EthernetHeader>(frame.data()).ether_type;
  if (ether_type != kEtherTypeIpv6 && ether_type != kEtherTypeIpv4) return Drop::kBadDestination;
  const Fault fault = ether_type == kEtherTypeIpv6 ? examine_ipv6(burst, i, frame.subspan(kIp))
                                                   : examine_ipv4(burst, i, frame.subspan(kIp));
  if (fault) return fault;
  burst.packets[i].ip = &frame[kIp];
  finish_flow(burst.packets[i], key_of(context.settings.hash_seed));
  return {};
}

[[gnu::flatten]] void examine_frame(Burst& burst, std::size_t i, std::optional<MacAddress> port_mac,
                                    const Context& context) {
  rte_mbuf& buffer = *burst.buffers[i];
  // Some NICs cut a jumbo frame in pieces even though one buffer would hold it.
  if (buffer.data_len != buffer.pkt_len && rte_pktmbuf_linearize(&buffer) != 0) {
    return context.drop(Drop::kFrameOversized);
  }
  if (buffer.data_len < kIp) return context.drop(Drop::kFrameTruncated);
  const MacAddress addressee = view<EthernetHeader>(frame_of(buffer).data()).destination;
  if (port_mac ? addressee != *port_mac : addressee.is_group()) return burst.to_linux.insert(i);

  strip_priority_tags(buffer);
  const Fault fault = examine_packet(burst, i, context);
  if (fault == Drop::kBadDestination) return burst.to_linux.insert(i);
  if (fault) context.drop(*fault);
}

}  // namespace

InputStage::FastPathPattern::FastPathPattern(std::optional<MacAddress> port_mac, std::uint64_t seed)
    : ipv4(ethernet_pattern(port_mac, kEtherTypeIpv4)),
      ipv6(ethernet_pattern(port_mac, kEtherTypeIpv6)),
      hash_key(key_of(seed)),
      mac(port_mac) {
  ipv4.expect(kIp, 0x45, 0x45);
  ipv4.expect(kIp + offsetof(Ipv4Header, fragment), 0, 0, 0x3f);
  ipv4.expect(kIp + offsetof(Ipv4Header, fragment) + 1, 0, 0);
  ipv4.expect(kIp + offsetof(Ipv4Header, time_to_live), 2, 255);

  ipv6.expect(kIp, 0x60, 0x6f);
  ipv6.expect(kIp + offsetof(Ipv6Header, hop_limit), 2, 255);
  // Every address that begins so is routable.
  ipv6.expect(kIp + offsetof(Ipv6Header, source), 0x01, 0xfd);
  ipv6.expect(kIp + offsetof(Ipv6Header, destination), 0x01, 0xfd);

  for (std::size_t i = 0; i < least_payload.size(); ++i) {
    least_payload[i] = has_ports(static_cast<std::uint8_t>(i)) ? 4 : SIZE_MAX;
  }
}

InputStage::InputStage(const Context& context)
    : context_(context),
      fast_paths_(context.settings.ports.size(), FastPathPattern({}, context.settings.hash_seed)) {}

IndexSet InputStage::process(Burst& burst) {
  burst.port_table = context_.settings.ports[burst.in_port].table;
  FastPathPattern& fast_path = fast_paths_[burst.in_port];
  if (const auto mac = context_.fib().mac(burst.in_port); mac != fast_path.mac) {
    fast_path = FastPathPattern(mac, context_.settings.hash_seed);
  }
#pragma GCC unroll 4
  for (std::size_t i = 0, size = burst.size; i != size; ++i) {
    std::uint8_t* ip = frame_of(*burst.buffers[i]).data() + kIp;
    __builtin_prefetch(ip, 1);
    burst.packets[i].ip = ip;
  }
  const IndexSet all = IndexSet::first(burst.size);
  if (fast_path.is_mostly_ipv4) burst.ipv4 = take_fast_path<Ipv4Header>(burst, all, fast_path);
  burst.ipv6 = take_fast_path<Ipv6Header>(burst, all - burst.ipv4, fast_path);
  if (!fast_path.is_mostly_ipv4) {
    burst.ipv4 = take_fast_path<Ipv4Header>(burst, all - burst.ipv6, fast_path);
  }
  fast_path.is_mostly_ipv4 = burst.ipv4.size() > burst.ipv6.size();
  compiled_for(context_.instructions, [&burst, size = burst.size, key = fast_path.hash_key](auto) {
    // Whole groups, which the compiler turns into vectors.
    constexpr std::size_t kGroup = 16;
    for (std::size_t first = 0; first < size; first += kGroup) {
#pragma omp simd
      for (std::size_t i = 0; i < kGroup; ++i) finish_flow(burst.packets[first + i], key);
    }
  });
  burst.slow_parsed = all - burst.ipv6 - burst.ipv4;
  for (const std::size_t i : burst.slow_parsed) examine_frame(burst, i, fast_path.mac, context_);
  return burst.ipv4 | burst.ipv6;
}

template <class Header>
IndexSet InputStage::take_fast_path(Burst& burst, IndexSet frames,
                                    const FastPathPattern& fast_path) const {
  if (frames.empty()) return frames;
  return compiled_for(context_.instructions, [&burst, frames, &fast_path](auto vectors) {
    constexpr bool kIsIpv4 = std::is_same_v<Header, Ipv4Header>;
    const Pattern pattern = kIsIpv4 ? fast_path.ipv4 : fast_path.ipv6;
    IndexSet taken = frames;
    frames.for_each([&](std::size_t i) {
      const rte_mbuf& buffer = *burst.buffers[i];
      // These reads may reach past a short frame, but not past its buffer.
      const std::uint8_t* ip = burst.packets[i].ip;
      const std::size_t length = claimed_length(ip, kIsIpv4);
      const Transport transport{protocol_of(ip, kIsIpv4), load<std::uint32_t>(ip + sizeof(Header))};
      if (!vectors.matches(ip - kIp, pattern) || (kIsIpv4 && length < sizeof(Header)) ||
          length - sizeof(Header) < fast_path.least_payload[transport.protocol] ||
          kIp + length > buffer.data_len || buffer.data_len != buffer.pkt_len ||
          (kIsIpv4 && !is_sound_ipv4(buffer, ip))) [[unlikely]] {
        return taken.erase(i);
      }
      describe<Header>(burst, i, ip, length, transport);
    });
    return taken;
  });
}

[[gnu::flatten]] bool parse_again(Burst& burst, std::size_t index, const Context& context) {
  // The NIC's verdict was on another header.
  burst.buffers[index]->ol_flags = 0;
  burst.ipv4.erase(index);
  burst.ipv6.erase(index);
  burst.icmpv6.erase(index);
  burst.expired.erase(index);
  burst.bad_source.erase(index);
  burst.slow_parsed.insert(index);
  const Fault fault = examine_packet(burst, index, context);
  if (fault) context.drop(*fault);
  return !fault;
}

}  // namespace headway
