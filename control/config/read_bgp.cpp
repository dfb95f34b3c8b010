#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

constexpr std::uint16_t kBgpPort = 179;
constexpr Duration kYear = 365 * 24h;

auto family_name() {
  std::vector<std::pair<std::string_view, bgp::RouteFamily>> names;
  names.reserve(bgp::kFamilies.size());
  for (const bgp::FamilyInfo& family : bgp::kFamilies) names.emplace_back(family.name, family.id);
  return one_of(std::move(names));
}

/// RFC 4271, 4.2
Expected<Duration> parse_hold_time(std::string_view text) {
  auto time = whole_duration(0s, kForever)(text);
  if (time && (*time == 1s || *time == 2s || *time > 65535s)) {
    return fail("0, or 3 to 65535 seconds");
  }
  return time;
}

bool lies_in(std::string_view prefix, const IpAddress& address) {
  return parse_prefix(prefix)->contains(address);
}

Expected<IpAddress> parse_host(std::string_view text) {
  auto address = parse_address(text).map(&IpAddress::unmapped);
  if (address && !bgp::is_host(*address)) return fail("a unicast address");
  return address;
}

/// Linux binds two overlapping addresses, and fails only at the second listen().
bool overlap(const SocketAddress& a, const SocketAddress& b) {
  return a.port == b.port && a.address.family == b.address.family &&
         (a.address == b.address || a.address.is_unspecified() || b.address.is_unspecified());
}

auto free_code(bgp::WireRules::IsTaken is_taken) {
  return [=](std::string_view text) -> Expected<std::uint8_t> {
    auto code = number<std::uint8_t>(1)(text);
    if (code && is_taken(*code)) return fail("a code that has no other meaning");
    return code;
  };
}

void read_codepoints(Section& section, bgp::Codepoints& codes, const bgp::WireRules& wire) {
  section.optional("schedule", codes.schedule, free_code(wire.is_policy_sub_tlv));
  section.optional("list_schedule", codes.list_schedule, free_code(wire.is_list_sub_tlv));
  section.optional("cs_id", codes.cs_id, free_code(wire.is_policy_sub_tlv));
  section.optional("csci_id", codes.csci_id, number<std::uint8_t>());
  section.optional("metadata_attribute", codes.metadata_attribute, free_code(wire.is_attribute));
  section.optional("metadata_capability", codes.metadata_capability, free_code(wire.is_capability));
  section.optional("resource_safi", codes.resource_safi, free_code(wire.is_safi));
  if (codes.schedule == codes.cs_id) {
    section.error(
        section.has("cs_id") ? "cs_id" : "schedule",
        fmt::format("expected different codes for schedule and cs_id; both are {}", codes.cs_id));
  }
}

Expected<bgp::ScheduleFormat> parse_schedule_format(std::string_view text) {
  const auto revision = number<std::uint8_t>()(text);
  for (const bgp::ScheduleFormat format : bgp::kScheduleFormats) {
    if (revision == static_cast<std::uint8_t>(format)) return format;
  }
  return fail(R"("10", "07" or "06")");
}

Expected<std::uint8_t> parse_hops(std::string_view text) {
  if (const auto on = parse_boolean(text)) return *on ? 1 : 0;
  const auto hops = number<std::uint8_t>(1, 254)(text);
  return hops ? hops : fail("the peer's greatest distance in hops, from 1 to 254");
}

void read_tolerances(Section& section, bgp::Tolerances& accepts) {
  const auto verdict = one_of<bool>({{"reject", false}, {"accept", true}});
  section.optional("past_start", accepts.past_start, verdict);
  section.optional("missing_target", accepts.missing_target, verdict);
  section.optional("zero_weight", accepts.zero_weight, verdict);
  section.optional("unknown_sub_tlvs", accepts.unknown_sub_tlvs, verdict);
  section.optional("transitive_metadata", accepts.transitive_metadata, verdict);
  section.optional("missing_metadata_capability", accepts.missing_metadata_capability, verdict);
}

void read_peer(Section& section, std::vector<bgp::PeerSettings>& peers) {
  bgp::PeerSettings peer;
  if (section.required("address", peer.address, parse_host) &&
      std::ranges::count(peers, peer.address, &bgp::PeerSettings::address) != 0) {
    section.error("address", "expected each peer once; this one is given above");
  }
  section.required("asn", peer.asn, number<std::uint32_t>(1));
  section.optional("port", peer.port, number<std::uint16_t>(1));
  section.optional("local_address", peer.local_address, parse_host);
  if (section.is_sound() && peer.local_address &&
      peer.local_address->family != peer.address.family) {
    section.error("local_address", "expected an address of the peer's family");
  }
  section.optional("passive", peer.passive, parse_boolean);
  if (!peer.passive && lies_in("fe80::/10", peer.address)) {
    section.error("address", "expected passive = true, because a link-local peer cannot be called");
  }
  if (section.list("families", peer.families, family_name()) && peer.families.empty()) {
    section.error("families", "expected at least one family");
  }
  section.optional("hold_time", peer.hold_time, parse_hold_time);
  section.optional("connect_retry", peer.connect_retry, whole_duration(1s, 65535s));
  section.optional("schedule_format", peer.schedule_format, parse_schedule_format);
  read_tolerances(section, peer.accepts);
  section.optional("stale_time", peer.stale_time, whole_duration(0s, kForever));
  section.optional("add_path", peer.add_path, parse_boolean);
  section.optional("graceful_restart", peer.graceful_restart, parse_boolean);
  section.secret("password", peer.password, bgp::kMaxPasswordSize);
  section.optional("ttl_security", peer.ttl_security, parse_hops);
  section.optional("max_prefixes", peer.max_prefixes, number<std::uint32_t>(1));
  section.optional("max_prefixes_retry", peer.max_prefixes_retry, whole_duration(1s, kYear));
  peers.push_back(std::move(peer));
}

void read_speaker(Section& section, bgp::Settings& settings, const bgp::WireRules& wire,
                  DefaultListen listen) {
  section.required("asn", settings.asn, number<std::uint32_t>(1));
  section.required("router_id", settings.router_id, parse_ipv4_address);
  section.list("domain_asns", settings.domain_asns, number<std::uint32_t>(1));
  section.table("codepoints",
                [&](Section& codes) { read_codepoints(codes, settings.codepoints, wire); });
  section.tables("peer", [&](Section& peer) { read_peer(peer, settings.peers); }, kMaxPeers);

  const bool has_passive = std::ranges::any_of(settings.peers, &bgp::PeerSettings::passive);
  if (listen == DefaultListen::kAlways || has_passive) {
    settings.listen = {{{Family::kIpv6, {}}, kBgpPort}, {{Family::kIpv4, {}}, kBgpPort}};
  }
  if (section.list("listen", settings.listen, parse_socket_address) && settings.listen.empty() &&
      has_passive) {
    section.error("listen", "expected an address, because a peer is passive");
  }
  for (auto later = settings.listen.begin(); later != settings.listen.end(); ++later) {
    if (std::any_of(settings.listen.begin(), later, std::bind_front(overlap, *later))) {
      section.error("listen",
                    fmt::format("expected addresses that do not overlap, as {} does", *later));
    }
  }
}

}  // namespace

void read_bgp(Section& root, bgp::Settings& settings, const bgp::WireRules& wire,
              DefaultListen listen) {
  root.table("bgp", [&](Section& section) { read_speaker(section, settings, wire, listen); });
}

}  // namespace headway
