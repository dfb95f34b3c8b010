#include "reference_forwarder.hpp"

#include "bgp/wire/bytes.hpp"

namespace headway::test {
namespace {

unsigned word_at(const Bytes& octets, std::size_t at) {
  return octets.at(at) * 256U + octets.at(at + 1);
}

bool is_unicast(const IpAddress& address) {
  const auto lies_in = [&](const char* range) { return prefix(range).contains(address); };
  return std::ranges::none_of(
      std::array{"0.0.0.0/8", "127.0.0.0/8", "169.254.0.0/16", "224.0.0.0/4", "255.255.255.255/32",
                 "::/64", "fe80::/10", "ff00::/8"},
      lies_in);
}

/// For windows that are given by their duration, and recur for ever.
bool is_open(const std::vector<Schedule>& schedules, Instant now) {
  return schedules.empty() || std::ranges::any_of(schedules, [&](const Schedule& each) {
           const Duration period = each.recurrence ? each.recurrence->period : kForever;
           return now >= each.start &&
                  (now - each.start) % period < std::get<Duration>(each.extent);
         });
}

}  // namespace

struct ReferenceForwarder::Packet {
  /// Nothing if the IP header is wrong.
  static std::optional<Packet> read(Bytes frame) {
    const bool ipv4 = word_at(frame, 12) == 0x0800;
    if (frame.size() < (ipv4 ? 34U : 54U) || frame[14] >> 4 != (ipv4 ? 4 : 6)) return std::nullopt;
    const std::size_t header = ipv4 ? (frame[14] & 15U) * 4 : 40;
    const std::size_t length = ipv4 ? word_at(frame, 16) : 40 + word_at(frame, 18);
    if (header < 20 || length < header || 14 + length > frame.size()) return std::nullopt;
    frame.resize(14 + length);
    if (Bytes right = frame; ipv4 && (fix_checksum(right), right != frame)) return std::nullopt;

    const std::size_t width = ipv4 ? 4 : 16;
    const auto addresses = std::span(frame).subspan(ipv4 ? 26 : 22);
    Packet packet{frame, ipv4, IpAddress::of(addresses.first(width)),
                  IpAddress::of(addresses.subspan(width, width))};
    packet.protocol = frame[ipv4 ? 23 : 20];
    packet.traffic_class = ipv4 ? frame[15] : word_at(frame, 14) >> 4 & 0xff;
    const bool is_fragment = ipv4 && (word_at(frame, 20) & 0x3fff) != 0;
    if ((packet.protocol == 6 || packet.protocol == 17) && !is_fragment && length >= header + 4) {
      packet.port = word_at(frame, 14 + header + 2);
    }
    return packet;
  }

  bool matches(const FlowMatch& match) const {
    const auto has_port = [&](const PortRange& range) {
      return port >= range.first && port <= range.last;
    };
    return match.destination.contains(destination) &&
           match.traffic.protocol.value_or(protocol) == protocol &&
           (match.traffic.ports.empty() || std::ranges::any_of(match.traffic.ports, has_port)) &&
           (match.dscps.empty() || std::ranges::count(match.dscps, traffic_class >> 2) != 0);
  }

  std::size_t hop_limit_at() const { return ipv4 ? 22 : 21; }

  Bytes frame;
  bool ipv4 = false;
  IpAddress source;
  IpAddress destination;
  std::uint8_t protocol = 0;
  unsigned traffic_class = 0;
  std::optional<unsigned> port;
};

ReferenceForwarder::Verdict ReferenceForwarder::forward(const Bytes& frame, Instant now) const {
  if ((frame[0] & 1) != 0 || (word_at(frame, 12) != 0x0800 && word_at(frame, 12) != 0x86dd)) {
    return {true};
  }
  const auto packet = Packet::read(frame);
  if (!packet) return {};
  if (!is_unicast(packet->destination)) return {true};
  if (!is_unicast(packet->source) || frame[packet->hop_limit_at()] <= 1) return {};

  const auto rule = std::ranges::find_if(
      config_.flow_steers, [&](const FlowSteer& each) { return packet->matches(each.match); });
  if (rule != config_.flow_steers.end()) {
    if (const auto verdict = steer(*packet, rule->rule, now)) return *verdict;
  }
  const RouteConfig* route = route_to(packet->destination);
  const SteerConfig* longest = nullptr;
  for (const SteerConfig& each : config_.steers) {
    const bool is_shorter = (longest != nullptr && each.prefix.length < longest->prefix.length) ||
                            (route != nullptr && each.prefix.length < route->prefix.length);
    if (each.prefix.contains(packet->destination) && !is_shorter) longest = &each;
  }
  if (longest != nullptr) {
    if (const auto verdict = steer(*packet, longest->rule, now)) return *verdict;
  }
  return {false, {route != nullptr ? send(*packet, *route, {}) : std::nullopt}};
}

std::optional<ReferenceForwarder::Verdict> ReferenceForwarder::steer(const Packet& packet,
                                                                     const SteerRule& rule,
                                                                     Instant now) const {
  std::map<std::pair<std::uint32_t, std::uint32_t>, const CandidatePath*, std::greater<>> ranked;
  if (const auto policy = config_.policies.find(rule.policy); policy != config_.policies.end()) {
    for (const auto& [discriminator, path] : policy->second.paths) {
      ranked[{path.preference, discriminator}] = &path;
    }
  }
  for (const auto& [rank, path] : ranked) {
    Verdict verdict{false, {}};
    for (const SegmentList& list : path->lists) {
      std::vector<Ipv6Address> sids = list.segments;
      if (!is_open(path->schedules, now) || route_to(IpAddress::of(sids[0])) == nullptr) continue;
      if (rule.service_sid && sids.back() != *rule.service_sid) sids.push_back(*rule.service_sid);
      const Encap encap =
          config_.policies.at(rule.policy).options.encap.value_or(config_.headend.encap);
      verdict.choices.push_back(encapsulate(packet, sids, encap));
    }
    if (!verdict.choices.empty()) return verdict;
  }
  if (!ranked.empty() && ranked.begin()->second->drop_upon_invalid) return Verdict{};
  if (!rule.service_sid || route_to(IpAddress::of(*rule.service_sid)) == nullptr) {
    return std::nullopt;
  }
  return Verdict{false, {encapsulate(packet, {*rule.service_sid}, config_.headend.encap)}};
}

// RFC 8986, 5.1 and 5.2
std::optional<ReferenceForwarder::Departure> ReferenceForwarder::encapsulate(
    const Packet& packet, const std::vector<Ipv6Address>& sids, Encap encap) const {
  const std::size_t entries = sids.size() - (encap == Encap::kReduced ? 1 : 0);
  const unsigned inner = packet.ipv4 ? 4 : 41;
  bgp::Writer srh;
  if (entries != 0) {
    srh.u8(inner).u8(2 * entries).u8(4).u8(sids.size() - 1).u8(entries - 1).u8(0).u16(0);
  }
  for (std::size_t i = 0; i < entries; ++i) srh.append(sids[sids.size() - 1 - i].octets);
  bgp::Writer outer;
  outer.u32(6U << 28 | packet.traffic_class << 20)
      .u16(srh.bytes().size() + packet.frame.size() - 14);
  outer.u8(entries != 0 ? 43 : inner).u8(64).append(config_.headend.source.octets);
  outer.append(sids[0].octets).append(srh.bytes());
  return send(packet, *route_to(IpAddress::of(sids[0])), outer.bytes());
}

// RFC 2473, 7
std::optional<ReferenceForwarder::Departure> ReferenceForwarder::send(const Packet& inner,
                                                                      const RouteConfig& route,
                                                                      const Bytes& outer) const {
  const auto index = static_cast<PortIndex>(route.entry.link);
  const PortSettings& port = config_.dataplane.ports.at(index);
  Bytes aged = inner.frame;
  if (outer.size() + aged.size() - 14 > port.mtu) {
    const bool may_split = inner.ipv4 ? (aged[20] & 0x40) == 0 : aged.size() - 14 <= 1280;
    return may_split ? std::optional(Departure{index}) : std::nullopt;
  }
  --aged[inner.hop_limit_at()];
  if (inner.ipv4) fix_checksum(aged);
  const auto gateway = std::ranges::find(
      config_.neighbors, route.entry.via,
      [](const NeighborConfig& each) { return std::optional(each.neighbor.address); });
  bgp::Writer frame;
  frame.append(gateway->mac.octets).append(port.mac.value_or(MacAddress{}).octets);
  frame.u16(inner.ipv4 && outer.empty() ? 0x0800 : 0x86dd)
      .append(outer)
      .append(std::span(aged).subspan(14));
  return Departure{index, frame.bytes(), !outer.empty()};
}

const RouteConfig* ReferenceForwarder::route_to(const IpAddress& address) const {
  const RouteConfig* longest = nullptr;
  for (const RouteConfig& route : config_.routes) {
    const bool is_longer = longest == nullptr || route.prefix.length > longest->prefix.length;
    if (route.prefix.contains(address) && is_longer) longest = &route;
  }
  return longest;
}

}  // namespace headway::test
