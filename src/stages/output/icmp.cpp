#include "stages/output/icmp.hpp"

#include "packet/checksum.hpp"
#include "packet/extension_headers.hpp"
#include "packet/frame.hpp"
#include "stages/input/parse.hpp"

namespace headway {
namespace {

constexpr std::size_t kLargestIpv4Error = 576;       // RFC 1812, 4.3.2.3
constexpr std::size_t kMinIpv4Mtu = 68;              // RFC 791, 3.2
constexpr std::uint8_t kInternetworkControl = 0xc0;  // RFC 1812, 4.3.2.5
constexpr std::uint8_t kEchoRequest = 128;
constexpr std::uint8_t kEchoReply = 129;
constexpr std::uint8_t kRedirect = 137;

/// No one host gets more than this part of the rate.
constexpr std::uint32_t kHostsShare = 10;

/// RFC 1812, 4.3.2.7; RFC 4443, 2.4 (e)
bool may_be_answered(Octets packet, bool ipv4) {
  if (!is_routable(source_of(packet.data(), ipv4))) return false;
  const Layers layers = parse_layers(packet, ipv4);
  if (layers.part == Part::kLaterFragment) return !ipv4;
  if (layers.protocol != (ipv4 ? kProtocolIcmp : kProtocolIcmpv6)) return true;
  if (layers.payload.empty()) return false;
  const std::uint8_t type = layers.payload[0];
  if (!ipv4) return type >= kEchoRequest && type != kRedirect;
  return type != 3 && type != 4 && type != 5 && type != 11 && type != 12;
}

/// `ip` has the addresses of the pseudo-header.
Be16 icmpv6_checksum(const Ipv6Header& ip, Octets message) {
  return checksum_of(message, pseudo_sum(AddressWords::of(ip.source.octets),
                                         AddressWords::of(ip.destination.octets), kProtocolIcmpv6,
                                         message.size()));
}

void write_ipv4(std::span<std::uint8_t> packet, const IpAddress& from, const IpAddress& to,
                std::uint8_t hop_limit) {
  auto& ip = view<Ipv4Header>(packet.data());
  // RFC 6864, 4.1: a datagram that may not be fragmented needs no identification.
  ip = {.version_and_length = 0x45,
        .traffic_class = kInternetworkControl,
        .total_length = Be16{static_cast<std::uint16_t>(packet.size())},
        .identification = {},
        .fragment = Be16{Ipv4Header::kDontFragment},
        .time_to_live = hop_limit,
        .protocol = kProtocolIcmp,
        .checksum = {},
        .source = load<decltype(ip.source)>(from.octets.data()),
        .destination = load<decltype(ip.source)>(to.octets.data())};
  set_checksum(ip);
  const auto message = packet.subspan(sizeof ip);
  view<IcmpHeader>(message.data()).checksum = checksum_of(message);
}

void write_ipv6(std::span<std::uint8_t> packet, const IpAddress& from, const IpAddress& to,
                std::uint8_t hop_limit) {
  auto& ip = view<Ipv6Header>(packet.data());
  const auto message = packet.subspan(sizeof ip);
  ip = {.version_class_label = Ipv6Header::first_word(0, 0),
        .payload_length = Be16{static_cast<std::uint16_t>(message.size())},
        .next_header = kProtocolIcmpv6,
        .hop_limit = hop_limit,
        .source = from.mapped(),
        .destination = to.mapped()};
  view<IcmpHeader>(message.data()).checksum = icmpv6_checksum(ip, message);
}

}  // namespace

bool is_fragmented_in_tunnel(const std::uint8_t* ip, bool ipv4) {
  if (ipv4) return (view<Ipv4Header>(ip).fragment.value() & Ipv4Header::kDontFragment) == 0;
  return claimed_length(ip, false) <= kMinIpv6Mtu;
}

IcmpError too_big_for_tunnel(std::size_t path_mtu, std::size_t overhead, bool ipv4) {
  return IcmpError::too_big(std::max(path_mtu, overhead + (ipv4 ? kMinIpv4Mtu : kMinIpv6Mtu)) -
                            overhead);
}

std::uint16_t segment_list_digest(Octets outer) {
  const Octets rest = after(outer, sizeof(Ipv6Header));
  if (protocol_of(outer.data(), false) != kProtocolRouting ||
      rest.size() < sizeof(SegmentRoutingHeader)) {
    return PathMtu::kAnyList;
  }
  const std::size_t size = extension_size(kProtocolRouting, rest.data());
  if (size > rest.size()) return PathMtu::kAnyList;
  std::uint64_t hash = 0;
  for (std::size_t at = sizeof(SegmentRoutingHeader); at < size; at += 8) {
    hash = mix(hash, load<std::uint64_t>(&rest[at]));
  }
  return static_cast<std::uint16_t>(hash % PathMtu::kMaxDigest + 1);
}

void Icmp::refuse(Burst& burst, std::size_t index, Drop reason, const IcmpError& error) {
  context_.drop(reason);
  const Packet packet = burst.packets[index];
  if (burst.generated.contains(index)) return;
  report(burst, index, {packet.ip, packet.length}, burst.ipv4.contains(index), error);
}

IndexSet Icmp::relay(Burst& burst, IndexSet packets) {
  for (const std::size_t i : packets) {
    if (!relay_one(burst, i)) packets.erase(i);
  }
  return packets;
}

bool Icmp::relay_one(Burst& burst, std::size_t index) {
  const Packet packet = burst.packets[index];
  const auto& ip = view<Ipv6Header>(packet.ip);
  const Ipv6Address& source = context_.settings.source;
  const Octets message = after({packet.ip, packet.length}, sizeof ip);
  const Octets quote = after(message, sizeof(IcmpHeader));
  if (ip.destination != source || quote.size() < sizeof(Ipv6Header) || message[0] >= kEchoRequest ||
      view<Ipv6Header>(quote.data()).source != source) {
    return false;
  }
  const Layers outer = parse_layers(quote, false);
  if (!outer.is_tunnel() || icmpv6_checksum(ip, message) != Be16{0}) return false;

  context_.drop(Drop::kTunnelError);
  const bool ipv4 = outer.protocol == kProtocolIpv4;
  if (outer.payload.size() < ip_header_size(ipv4)) return true;
  const std::span inner(packet.ip + packet.length - outer.payload.size(), outer.payload.size());
  const auto header = load<IcmpHeader>(message.data());
  burst.sid_processed.insert(index);
  if (header.type != IcmpError::too_big(0).ipv6.type) {
    report(burst, index, inner, ipv4, IcmpError::unreachable());
    return true;
  }

  // RFC 8201, 4: one that reports less than IPv6 needs, or no less than was sent, is void.
  const std::uint32_t mtu = header.value.value();
  if (mtu < kMinIpv6Mtu || mtu >= claimed_length(quote.data(), false)) return true;
  const std::size_t overhead =
      quote.size() - inner.size() - (outer.part == Part::kWhole ? 0 : sizeof(FragmentHeader));
  const bool is_ours_to_split = is_fragmented_in_tunnel(inner.data(), ipv4);
  if (is_ours_to_split || (!ipv4 && mtu < kMinIpv6Mtu + overhead)) {
    context_.requests.post(
        {.kind = WorkerRequest::Kind::kPathMtu,
         .address = destination_of(inner.data(), ipv4),
         .mtu = {static_cast<std::uint16_t>(std::min<std::uint32_t>(mtu, PathMtu::kMaxMtu)),
                 segment_list_digest(quote)},
         .was_avoidable = is_ours_to_split,
         .table = burst.table_of(index)});
  }
  if (!is_ours_to_split) report(burst, index, inner, ipv4, too_big_for_tunnel(mtu, overhead, ipv4));
  return true;
}

bool Icmp::answer_echo(Burst& burst, std::size_t index, std::size_t offset) {
  const Packet packet = burst.packets[index];
  const auto ip = load<Ipv6Header>(packet.ip);
  const std::span message(packet.ip + offset, packet.length - offset);
  if (message.size() < sizeof(IcmpHeader) || message[0] != kEchoRequest ||
      icmpv6_checksum(ip, message) != Be16{0}) {
    return false;
  }
  const IpAddress to = IpAddress::of(ip.source);
  if (may_send(others_, to, burst.now.steady)) {
    send(burst, index, IpAddress::of(ip.destination), to,
         {kEchoReply, 0, {}, view<IcmpHeader>(message.data()).value},
         message.subspan(sizeof(IcmpHeader)));
  }
  return true;
}

void Icmp::report(Burst& burst, std::size_t index, std::span<std::uint8_t> quote, bool ipv4,
                  const IcmpError& error) {
  if (!may_be_answered(quote, ipv4)) return;
  const IpAddress to = source_of(quote.data(), ipv4);
  RateLimit& limit = error.ipv6 == IcmpError::too_big(0).ipv6 ? about_mtus_ : others_;
  if (!may_send(limit, to, burst.now.steady)) return;

  const std::size_t room =
      (ipv4 ? kLargestIpv4Error : kMinIpv6Mtu) - ip_header_size(ipv4) - sizeof(IcmpHeader);
  const ErrorSources& sources = context_.fib().error_sources(burst.in_port);
  const IcmpError::Kind kind = ipv4 ? error.ipv4 : error.ipv6;
  send(burst, index, ipv4 ? sources.ipv4 : sources.ipv6, to,
       {kind.type, kind.code, {}, Be32{error.value}}, quote.first(std::min(room, quote.size())));
}

// RFC 1812, 4.3.2.8; RFC 4443, 2.4 (f)
bool Icmp::may_send(RateLimit& limit, const IpAddress& to, SteadyTime now) {
  if (now >= limit.second + 1s || now < limit.second) limit = {now - now.time_since_epoch() % 1s};
  const AddressWords words = AddressWords::of(to.octets);
  std::uint32_t& of_host = limit.by_host[mix(words.head, words.tail) % limit.by_host.size()];
  const std::uint32_t rate = context_.settings.icmp_rate;
  if (limit.total >= rate || of_host * kHostsShare >= rate) {
    context_.count(PacketEvent::kIcmpLimited);
    return false;
  }
  ++limit.total;
  ++of_host;
  return true;
}

void Icmp::send(Burst& burst, std::size_t index, const IpAddress& from, const IpAddress& to,
                IcmpHeader header, std::span<std::uint8_t> body) {
  rte_mbuf& buffer = *burst.buffers[index];
  const auto arrival = load<EthernetHeader>(frame_of(buffer).data());
  const bool ipv4 = to.family == Family::kIpv4;
  const std::size_t headers = ip_header_size(ipv4) + sizeof header;
  // There is room: an error is short, and an echo reply is no longer than its request.
  const std::span packet(make_room(buffer, body, sizeof arrival + headers) - headers,
                         headers + body.size());
  view<IcmpHeader>(&packet[ip_header_size(ipv4)]) = header;

  const bool goes_back = !context_.is_from_core(burst) && !burst.sid_processed.contains(index);
  // Routing takes one off.
  const auto hop_limit = static_cast<std::uint8_t>(kDefaultHopLimit + (goes_back ? 0 : 1));
  (ipv4 ? write_ipv4 : write_ipv6)(packet, from, to, hop_limit);
  EthernetHeader& ethernet = set_ethernet_header(buffer, packet.data(), packet.size(), ipv4);
  ethernet.destination = arrival.source;
  ethernet.source = arrival.destination;
  context_.count(PacketEvent::kIcmpSent);
  burst.generated.insert(index);
  if (context_.tracer.is_active()) context_.tracer.answered();
  if (goes_back) {
    burst.packets[index].out_port = burst.in_port;
    return burst.to_port.insert(index);
  }
  burst.sid_processed.insert(index);
  burst.via_sid.erase(index);
  burst.resumed.erase(index);
  burst.unrouted.insert_if(parse_again(burst, index, context_), index);
}

}  // namespace headway
