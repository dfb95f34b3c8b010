#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

constexpr Duration kMonth = 30 * 24h;

void read_options(Section& section, ServiceOptions& options) {
  using Mode = ServiceOptions::Mode;
  using Key = AffinitySettings::Key;
  AffinitySettings& flows = options.flows;
  section.optional("mode", options.mode,
                   one_of<Mode>({{"weighted", Mode::kWeighted}, {"best", Mode::kBest}}));
  section.optional("metric_type", options.metric_type, number<std::uint8_t>(0, 15));
  section.optional("damping", options.damping, parse_percent);
  section.optional("damping_time", options.damping_time, whole_duration(0s, kMonth));
  section.optional("hysteresis", options.hysteresis, parse_percent);
  section.optional("hysteresis_time", options.hysteresis_time, whole_duration(0s, kMonth));
  section.optional("add_path_delay", options.add_path_delay, parse_boolean);
  section.optional("drain", flows.drain, duration(0s, kMonth));
  section.optional("no_instance", flows.drop_without_instance,
                   one_of<bool>({{"steer", false}, {"drop", true}}));
  section.optional("affinity", flows.key,
                   one_of<Key>({{"5-tuple", Key::kFiveTuple}, {"source", Key::kSource}}));
  section.optional("tcp_timeout", flows.tcp_timeout, whole_duration(1s, kMonth));
  section.optional("closed_timeout", flows.closed_timeout, whole_duration(1s, kMonth));
  section.optional("other_timeout", flows.other_timeout, whole_duration(1s, kMonth));
}

bool is_best(const ServiceOptions& options) { return options.mode == ServiceOptions::Mode::kBest; }

void read_mapping(Section& section, ServiceSettings& service) {
  SidMapping mapping;
  section.required("csci_id", mapping.csci_id, parse_identifier);
  section.optional("egress", mapping.egress, parse_address);
  section.required("sid", mapping.sid, parse_ipv6_address);
  section.refuse("color", "expected no color with csci_id, because policies name that instance");
  const auto is_same = [&](const SidMapping& other) {
    return other.csci_id == mapping.csci_id && other.egress == mapping.egress;
  };
  if (section.is_sound() && std::ranges::any_of(service.mappings, is_same)) {
    section.error("csci_id", "expected each CSCI-ID once for an egress; this one is given above");
  }
  service.mappings.push_back(mapping);
}

void read_instance(Section& section, ServiceSettings& service) {
  if (section.has("csci_id")) return read_mapping(section, service);
  RoutePath& path = service.instances.emplace_back();
  section.refuse("csci_id", {});
  section.required("egress", path.endpoint, parse_address);
  section.optional("sid", path.service_sid, parse_ipv6_address);
  read_colors(section, path);
  if (section.is_sound() && !path.steers()) {
    section.error({}, "expected at least one of the keys sid and color");
  }
}

void read_destinations(Section& section, ServiceSettings& service) {
  std::optional<IpAddress> cs_id;
  section.optional("cs_id", cs_id, parse_identifier);
  std::set<Prefix> prefixes;
  section.list("prefixes", service.prefixes, parse_prefix);
  std::erase_if(service.prefixes,
                [&](const Prefix& prefix) { return !prefixes.insert(prefix).second; });
  section.optional("protocol", service.match.protocol, parse_protocol);
  read_ports(section, "ports", service.match.protocol, service.match.ports);
  if (!section.is_sound()) return;

  if (prefixes.empty() && cs_id && is_routable(*cs_id)) service.prefixes = {Prefix::host(*cs_id)};
  if (service.prefixes.empty()) {
    return section.error("prefixes",
                         "missing; expected the service's addresses, or a cs_id that is one");
  }
  service.key = cs_id ? Prefix::host(*cs_id) : service.prefixes.front();
}

}  // namespace

void read_cats(Section& root, CatsSettings& cats) {
  root.table("cats", [&](Section& section) {
    section.list("metrics_prefix", cats.metrics_prefixes, parse_prefix);
    read_options(section, cats.defaults);
  });

  std::set<Prefix> keys;
  // The prefixes of which a service takes all traffic.
  std::set<Prefix> taken;
  const auto read_service = [&](Section& section) {
    ServiceSettings& service =
        cats.services.emplace_back(ServiceSettings{.options = cats.defaults});
    read_destinations(section, service);
    if (section.is_sound() && !keys.insert(service.key).second) {
      section.error("cs_id", "expected a cs_id of its own; a service above is known by the same");
    }
    for (const Prefix& prefix : service.prefixes) {
      if (section.is_sound() && taken.contains(prefix)) {
        section.error(
            "prefixes",
            fmt::format("expected other prefixes; a service above takes all of {}", prefix));
      }
      if (service.match == TrafficMatch{}) taken.insert(prefix);
    }
    section.optional("name", service.name, text(255));
    read_options(section, service.options);
    if (section.is_sound() && section.has("add_path_delay") && service.options.add_path_delay &&
        !is_best(service.options)) {
      section.error("add_path_delay", R"(expected only with mode = "best")");
    }
    section.tables(
        "instance", [&](Section& instance) { read_instance(instance, service); }, kMaxListSize);
  };
  root.tables("service", read_service, kMaxServices);
  // In [cats] it may be meant for the services that set the mode themselves.
  if (root.is_sound() && cats.defaults.add_path_delay && !is_best(cats.defaults) &&
      std::ranges::none_of(cats.services, is_best, &ServiceSettings::options)) {
    root.error("cats",
               R"(expected add_path_delay only with mode = "best", here or in a [[service]])");
  }
}

}  // namespace headway
