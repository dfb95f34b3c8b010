#include <sys/un.h>

#include <climits>
#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

constexpr SocketAddress kDefaultPrometheusAddress{{Family::kIpv4, {127, 0, 0, 1}}, 9464};

Expected<Prefix> parse_sid_prefix(std::string_view text) {
  auto prefix = parse_prefix(text);
  if (prefix && (prefix->address.family != Family::kIpv6 || !is_routable(prefix->address))) {
    return fail("a routable IPv6 address or prefix");
  }
  return prefix;
}

Expected<Behavior> parse_behavior(std::string_view text) {
  std::vector<std::string_view> names;
  for (const Behavior& behavior : kBehaviors) {
    if (lower_case(text) == lower_case(behavior.name)) return behavior;
    names.push_back(behavior.name);
  }
  const bool is_binding = lower_case(text).starts_with("end.b6");
  return fail("one of {}{}", joined(names, ", "),
              is_binding ? " (End.B6.Encaps is the binding_sid of a [[policy]])" : "");
}

void read_settings(Section& section, Config& config) {
  Headend& headend = config.headend;
  section.required("source", headend.source, parse_ipv6_address);
  config.dataplane.source = headend.source;
  section.optional("source_ipv4", headend.source_ipv4, parse_ipv4_address);
  section.optional("encap", headend.encap, parse_encap);
  section.optional("compress", headend.compress, parse_boolean);
  section.list("sid_blocks", headend.sid_blocks, parse_sid_prefix);
  section.optional("control_socket", config.control_socket,
                   text(sizeof sockaddr_un{}.sun_path - 1));
  section.optional("control_group", config.control_group, text(255));
  section.optional("state_dir", config.state_dir, text(PATH_MAX));
}

void read_format(Section& section, Headend& headend) {
  Prefix prefix;
  SidFormat format;
  if (section.required("prefix", prefix, parse_sid_prefix) && headend.formats.find(prefix)) {
    section.error("prefix", fmt::format("expected each prefix once; {} is given above", prefix));
  }
  section.optional("block", format.block, number<std::uint8_t>(1, 127));
  section.optional("node", format.node, number<std::uint8_t>(1, 127));
  section.optional("function", format.function, number<std::uint8_t>(0, 126));
  section.optional("next_csid", format.next_csid, parse_boolean);
  if (format.block + format.node + format.function > 128) {
    section.error({}, "expected block, node and function to add up to at most 128 bits");
  }
  if (section.is_sound()) headend.formats[prefix] = format;
}

void read_flavors(Section& section, LocalSid& sid) {
  using Flavor = bool Flavors::*;
  std::vector<Flavor> flavors;
  section.list(
      "flavors", flavors,
      one_of<Flavor>(
          {{"psp", &Flavors::psp}, {"usd", &Flavors::usd}, {"next-csid", &Flavors::next_csid}}));
  for (const Flavor flavor : flavors) sid.flavors.*flavor = true;
  if (!section.is_sound()) return section.ignore("block");
  if (!flavors.empty() && !sid.behavior.is_transit) {
    section.error("flavors", "expected only with End or End.X");
  }
  if (!sid.flavors.next_csid) return section.refuse("block", "expected only with next-csid");

  sid.block = SidFormat{}.block;
  section.optional("block", sid.block, number<std::uint8_t>(1, 126));
  if (sid.length <= sid.block || sid.length == 128) {
    section.error("sid", fmt::format("expected a prefix that holds the {}-bit block and one CSID, "
                                     "such as fc00:0:1::/48",
                                     sid.block));
  }
}

void read_adjacency(Section& section, LocalSidSettings& local, const Config& config) {
  section.required("port", local.port,
                   std::bind_front(parse_port_name, std::span(config.dataplane.ports)));
  if ((section.list("via", local.via, parse_address) || !section.has("via")) &&
      (local.via.empty() || local.via.size() > kMaxNextHops)) {
    section.error("via", fmt::format("expected 1 to {} neighbors on that port", kMaxNextHops));
  }
}

void read_local_sid(Section& section, std::set<Prefix>& seen, Config& config) {
  Prefix prefix;
  LocalSidSettings local;
  if (section.required("sid", prefix, parse_sid_prefix) && !seen.insert(prefix).second) {
    section.error("sid", fmt::format("expected each SID once; {} is given above", prefix));
  }
  local.sid.length = prefix.length;
  const bool is_known = section.required("behavior", local.sid.behavior, parse_behavior);
  read_flavors(section, local.sid);
  if (local.sid.behavior.has_adjacency) {
    read_adjacency(section, local, config);
  } else {
    for (const auto* key : {"port", "via"}) {
      section.ignore(key);
      if (is_known && section.has(key)) {
        section.error(key, "expected only with End.X, End.DX4 or End.DX6");
      }
    }
  }
  config.headend.local_sids[prefix] = local;
}

}  // namespace

void read_headend(Section& root, Config& config) {
  root.table("headend", [&](Section& section) { read_settings(section, config); });
  root.tables("sid_structure", [&](Section& section) { read_format(section, config.headend); });
  read_handover(root, config.headend.handover);
  read_probe(root, config.headend.probe);
  read_reflector(root, config.headend);
}

void read_prometheus(Section& root, PrometheusSettings& settings) {
  root.table("prometheus", [&](Section& section) {
    settings.listen = kDefaultPrometheusAddress;
    section.optional("listen", settings.listen, parse_socket_address);
    section.optional("max_detail", settings.max_detail, number<std::size_t>(0, 1'000'000));
  });
}

void read_local_sids(Section& root, Config& config) {
  std::set<Prefix> sids;
  root.tables(
      "local_sid", [&](Section& section) { read_local_sid(section, sids, config); },
      slot_capacity(SlotKind::kLocalSid));
}

}  // namespace headway
