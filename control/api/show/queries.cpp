#include "api/show/queries.hpp"

#include "config/reader/values.hpp"

namespace headway {

bool read_parameters(const RpcDispatcher::Params& params, const RpcDispatcher::Respond& respond,
                     const Section::Read& read) {
  const std::vector<std::string> faults = Section::read_values(params, read);
  if (faults.empty()) return true;
  respond(tl::unexpected(RpcError{RpcError::kInvalidParams, joined(faults, "; "), {}}));
  return false;
}

void PolicyQuery::read(Section& section) {
  section.optional("color", color, number<std::uint32_t>());
  section.optional("endpoint", endpoint, parse_address);
}

void ServiceQuery::read(Section& section) { section.optional("service", text, headway::text(255)); }

bool ServiceQuery::matches(const ServiceSettings& service) const {
  if (!text || *text == service.name) return true;
  const auto wanted = parse_prefix(*text);
  return wanted && (*wanted == service.key || lies_in_any(*wanted, service.prefixes));
}

void RouteQuery::read(Section& section) {
  section.optional("prefix", prefix, parse_prefix);
  path.read(section);
  section.optional(
      "origin", origin,
      one_of<Origin>(
          {{"bgp", Origin::kBgp}, {"config", Origin::kConfig}, {"socket", Origin::kSocket}}));
}

bool RouteQuery::matches(const Steering& steering) const {
  const auto is_wanted = [this](const RoutePath& each) {
    return path.endpoint.value_or(each.endpoint) == each.endpoint &&
           (!path.color || std::ranges::count(each.colors, *path.color, &Color::value) != 0);
  };
  return origin.value_or(steering.origin) == steering.origin &&
         (path.is_open() || std::ranges::any_of(steering.paths, is_wanted));
}

void CounterQuery::read(Section& section) {
  section.optional("name", part_of_name, text(255));
  section.optional("nonzero", nonzero, parse_boolean);
}

void FlowQuery::read(Section& section) {
  packet = read_packet_filter(section);
  service.read(section);
  section.optional("instance", instance, parse_address);
  section.optional("limit", limit, number<std::uint64_t>(1));
}

void TimelineQuery::read(Section& section, Instant now) {
  constexpr Duration kDay = 24h;
  constexpr Duration kLongest = 3660 * kDay;
  period.from = now;
  section.optional("from", period.from,
                   [now](std::string_view text) { return parse_moment(text, now, now); });
  period.until = saturating_add(period.from, kDay);
  section.optional("to", period.until,
                   [&](std::string_view text) { return parse_moment(text, now, period.from); });
  if (section.is_sound() &&
      (period.until <= period.from || period.until - period.from > kLongest)) {
    section.error("to", fmt::format("expected a time after {}, by at most ten years",
                                    format_instant(period.from)));
  }
  policy.read(section);
  service.read(section);
}

PacketFilter read_packet_filter(Section& section) {
  PacketFilter filter;
  section.optional("destination", filter.destination, parse_prefix);
  if (section.optional("source", filter.source, parse_prefix) && filter.destination &&
      filter.source.value_or(Prefix{}).address.family != filter.destination->address.family) {
    section.error("source", "expected the same family as the destination's");
  }
  section.optional("protocol", filter.protocol, parse_protocol);
  section.optional("dscp", filter.dscp, parse_dscp);
  for (const auto& [key, port] :
       {std::pair("port", &filter.port), std::pair("source_port", &filter.source_port)}) {
    if (section.optional(key, *port, number<std::uint16_t>()) &&
        !has_ports(filter.protocol.value_or(kProtocolUdp))) {
      section.error(key, "expected only with TCP, UDP or SCTP");
    }
  }
  return filter;
}

std::optional<PortIndex> read_port_name(Section& section, std::string_view key,
                                        std::span<const PortSettings> ports) {
  std::optional<PortIndex> port;
  section.optional(key, port, std::bind_front(parse_port_name, ports));
  return port;
}

}  // namespace headway
