#include "stages/simulate.hpp"

#include "packet/checksum.hpp"
#include "packet/frame.hpp"
#include "stages/pipeline.hpp"

namespace headway {
namespace {

/// Enough for a TCP header.
constexpr std::size_t kTransportSize = 20;

void write_ipv4_header(const PacketKey& key, std::uint8_t* ip) {
  auto& header = view<Ipv4Header>(ip);
  header = {.version_and_length = 0x45,
            .traffic_class = static_cast<std::uint8_t>(key.dscp << 2),
            .total_length = Be16{sizeof header + kTransportSize},
            .time_to_live = kDefaultHopLimit,
            .protocol = key.protocol,
            .source = load<decltype(header.source)>(key.source.octets.data()),
            .destination = load<decltype(header.source)>(key.destination.octets.data())};
  set_checksum(header);
}

void write_ipv6_header(const PacketKey& key, std::uint8_t* ip) {
  view<Ipv6Header>(ip) = {
      .version_class_label = Ipv6Header::first_word(static_cast<std::uint8_t>(key.dscp << 2), 0),
      .payload_length = Be16{kTransportSize},
      .next_header = key.protocol,
      .hop_limit = kDefaultHopLimit,
      .source = key.source.mapped(),
      .destination = key.destination.mapped()};
}

/// Writes a small packet from the middle of a flow into a buffer of zeros.
void make_up(const PacketKey& key, const MacAddress& addressee, rte_mbuf& buffer) {
  const bool ipv4 = key.destination.family == Family::kIpv4;
  std::uint8_t* ip = static_cast<std::uint8_t*>(buffer.buf_addr) + buffer.buf_len / 2;
  set_ethernet_header(buffer, ip, ip_header_size(ipv4) + kTransportSize, ipv4).destination =
      addressee;
  (ipv4 ? write_ipv4_header : write_ipv6_header)(key, ip);
  if (has_ports(key.protocol)) {
    view<std::array<Be16, 2>>(ip + ip_header_size(ipv4)) = {Be16{key.source_port}, Be16{key.port}};
  } else if (key.protocol == (ipv4 ? kProtocolIcmp : kProtocolIcmpv6)) {
    ip[ip_header_size(ipv4)] = ipv4 ? 8 : 128;  // an echo request
  }
}

}  // namespace

PacketTrace simulate(const PacketKey& packet, PortIndex port, Now now,
                     const DataplaneSettings& settings, const Fib& fib,
                     std::span<const FlowTable> flows, rte_mempool& pool, Moment::Probes probes) {
  std::array<std::uint8_t, 1024> room{};
  rte_mbuf buffer{};
  buffer.buf_addr = room.data();
  buffer.buf_len = sizeof room;
  buffer.nb_segs = 1;
  // The buffer belongs to no pool. With a second reference, a pipeline that keeps it cannot free
  // it.
  rte_mbuf_refcnt_set(&buffer, 2);
  make_up(packet, fib.in_force().mac(port).value_or(MacAddress{}), buffer);

  const auto state = std::make_unique<WorkerState>();
  RequestQueue requests;
  FlowTable own_flows(1);
  Pipeline pipeline(
      {settings, state->counters, state->cache, requests, pool, state->probes, probes}, fib,
      own_flows, flows, 0);
  Burst burst{.buffers = {&buffer}, .size = 1, .in_port = port, .now = now};
  PacketTrace trace;
  pipeline.trace(burst, trace);
  return trace;
}

}  // namespace headway
