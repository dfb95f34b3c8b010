// [handover], [probe] and [reflector].
#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

Expected<ProbeMode> parse_probe_mode(std::string_view text) {
  std::vector<std::pair<std::string_view, ProbeMode>> modes;
  for (const ProbeMode mode : {ProbeMode::kLoopback, ProbeMode::kStamp, ProbeMode::kSbfd}) {
    modes.emplace_back(name_of(mode), mode);
  }
  return one_of(std::move(modes))(text);
}

/// A table without a mode may hold keys for whichever mode another table gives.
void refuse_keys_of_other_modes(Section& section, ProbeMode mode) {
  const auto refuse = [&](std::string_view key, std::string_view modes) {
    if (section.has(key)) section.error(key, fmt::format("expected only with mode = {}", modes));
  };
  if (mode == ProbeMode::kLoopback) refuse("address", R"("stamp" or "sbfd")");
  if (mode != ProbeMode::kStamp) refuse("port", R"("stamp")");
  if (mode != ProbeMode::kSbfd) refuse("discriminator", R"("sbfd")");
}

void read_probe_keys(Section& section, ProbeOptions& options) {
  options.is_on = true;
  section.optional("mode", options.mode, parse_probe_mode);
  section.optional("interval", options.interval,
                   duration(kShortestProbeInterval, kLongestProbeInterval));
  section.optional("misses", options.misses, number<std::uint8_t>(1, kMaxProbeMisses));
  if (std::vector<Ipv6Address> sids; section.list("return_segments", sids, parse_ipv6_address)) {
    if (sids.size() < kMaxSegments) {
      options.return_segments = std::move(sids);
    } else {
      section.error("return_segments", fmt::format("expected at most {} SIDs", kMaxSegments - 1));
    }
  }
  section.optional("address", options.address, parse_ipv6_address);
  section.optional("port", options.port, number<std::uint16_t>(1));
  section.optional("discriminator", options.discriminator, number<std::uint32_t>(1));
  if (options.mode) refuse_keys_of_other_modes(section, *options.mode);
}

Expected<Prefix> parse_ipv6_prefix(std::string_view text) {
  auto prefix = parse_prefix(text);
  if (prefix && prefix->address.family != Family::kIpv6) return fail("an IPv6 prefix");
  return prefix;
}

Expected<std::uint16_t> parse_stamp_port(std::string_view text) {
  auto port = number<std::uint16_t>(1, kFirstProbePort - 1)(text);
  if (!port) return fail("a port from 1 to {}; higher ones send probes", kFirstProbePort - 1);
  if (*port == kSbfdPort) return fail("a port other than S-BFD's");
  return port;
}

/// Reads a list whose order and repeats mean nothing.
template <class T, class Parse>
void read_set(Section& section, std::string_view key, std::vector<T>& out, const Parse& parse,
              std::size_t least, std::size_t most) {
  std::set<T> values;
  if (!section.list(key, values, parse)) return;
  if (values.size() < least || values.size() > most) {
    section.error(key, fmt::format("expected {} to {} values", least, most));
  }
  out.assign(values.begin(), values.end());
}

void read_reflector_keys(Section& section, Headend& headend) {
  ReflectorSettings& reflector = headend.reflector;
  bool answers_stamp = false;
  section.optional("stamp", answers_stamp, parse_boolean);
  if (answers_stamp || !section.is_sound()) {
    reflector.stamp_port = kStampPort;
    section.optional("stamp_port", reflector.stamp_port, parse_stamp_port);
  } else {
    section.refuse("stamp_port", "expected only together with stamp = true");
  }
  read_set(section, "sbfd_discriminators", reflector.discriminators, number<std::uint32_t>(1), 0,
           kMaxReflectorEntries);
  if (section.is_sound() && !reflector.is_on()) {
    section.error({}, "expected stamp = true, sbfd_discriminators or both");
  }
  read_set(section, "sources", reflector.sources, parse_ipv6_prefix, 1, kMaxReflectorEntries);
  if (!section.has("sources")) {
    section.error("sources", "missing; expected the IPv6 prefixes whose probes are answered");
  }
  reflector.addresses = {headend.source};
  read_set(section, "addresses", reflector.addresses, parse_ipv6_address, 1,
           kMaxReflectorAddresses);
}

}  // namespace

void read_handover(Section& parent, HandoverOptions& options) {
  parent.table("handover", [&](Section& section) {
    const auto time = duration(0s, kLongestHandoverTime);
    section.optional("delay", options.delay, time);
    section.optional("margin", options.margin, time);
    section.optional("hold", options.hold, time);
  });
}

void read_probe(Section& root, ProbeOptions& options) {
  root.table("probe", [&](Section& section) { read_probe_keys(section, options); });
}

void read_policy_probe(Section& policy, ProbeOptions& options) {
  if (policy.has_table("probe")) return read_probe(policy, options);
  policy.optional("probe", options.is_on, [](std::string_view text) -> Expected<bool> {
    const auto is_on = parse_boolean(text);
    return is_on ? is_on : fail("true, false or a table");
  });
}

void read_reflector(Section& root, Headend& headend) {
  root.table("reflector", [&](Section& section) { read_reflector_keys(section, headend); });
}

}  // namespace headway
