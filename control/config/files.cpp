#include "config/files.hpp"

#include <algorithm>

#include "config/sections.hpp"

namespace headway {
namespace {

void require_headend(Section& root) {
  if (root.has("headend")) return;
  root.error("headend",
             "missing; expected a [headend] table with the outer source address (for a file to "
             "announce, use `check --announce`)");
}

void require_port(Section& root, const Config& config) {
  const bool has_too_many = root.has("port") && !root.is_sound();
  if (config.dataplane.ports.empty() && !has_too_many) {
    root.error("port", "missing; expected a [[port]] table");
  }
}

void require_core_port_to_reflect(Section& root, const Config& config) {
  if (root.is_sound() && config.headend.reflector.is_on() &&
      std::ranges::count(config.dataplane.ports, PortSettings::Role::kCore, &PortSettings::role) ==
          0) {
    root.error("reflector", R"(expected a port with role = "core"; only those answer probes)");
  }
}

void require_peer(Section& root, const Config& config) {
  if (!config.bgp.peers.empty()) return;
  root.error("bgp", "expected a [bgp] table with a [[bgp.peer]] to announce to");
}

void require_policy_or_steer(Section& root) {
  if (root.has("policy") || root.has("steer")) return;
  root.error("policy", "missing; expected a [[policy]] or a [[steer]] table");
}

/// Gives the path's SIDs the structures that BGP will signal, and checks that each peer can take
/// the result.
void prepare_to_announce(Section& section, CandidatePath& path, const Config& config,
                         const bgp::WireRules& wire) {
  for (SegmentList& list : path.lists) {
    for (const Ipv6Address& sid : list.segments) {
      if (const auto known = config.headend.structure_of(sid)) list.structures[sid] = *known;
    }
  }
  if (!section.is_sound()) return;
  for (const bgp::PeerSettings& peer : config.bgp.peers) {
    if (const auto fits = wire.check_path(path, config.bgp.codepoints, peer); !fits) {
      return section.error({}, "expected " + fits.error());
    }
  }
}

PolicyKey read_policy_key_if_given(Section& section) {
  return section.has("color") || section.has("endpoint") ? read_policy_key(section) : PolicyKey{};
}

tl::expected<MetricConfig, ConfigErrors> parse_metric(const MetricValues& values,
                                                      const RootReader<MetricConfig>& reader) {
  MetricConfig metric;
  ConfigErrors errors =
      Section::read_values(values, [&](Section& section) { metric = reader(section); }, "color");
  if (errors.empty()) return metric;
  return tl::unexpected(std::move(errors));
}

}  // namespace

RootReader<Config> headend_file(const bgp::WireRules& wire) {
  return [wire](Section& root) {
    Config config;
    require_headend(root);
    read_headend(root, config);
    read_dataplane(root, config.dataplane);
    require_port(root, config);
    require_core_port_to_reflect(root, config);
    read_routes(root, config);
    read_local_sids(root, config);
    read_bgp(root, config.bgp, wire, DefaultListen::kAlways);
    read_cats(root, config.cats);
    read_metrics(root, config.metrics, &config.bgp);
    read_prometheus(root, config.prometheus);
    read_steering(root, config, read_policy_key);
    const auto leads_somewhere = [&](const IpAddress& cs_id) {
      return is_routable(cs_id) || std::ranges::count(config.cats.services, Prefix::host(cs_id),
                                                      &ServiceSettings::key) != 0;
    };
    const auto inherited = [&](const PolicyKey&) { return config.headend.probe; };
    read_policies(root, config, {.inherited_probe = inherited, .accepts_cs_id = leads_somewhere});
    return config;
  };
}

RootReader<Config> announce_file(const bgp::WireRules& wire) {
  return [wire](Section& root) {
    Config config;
    config.bgp.announces = true;
    read_headend(root, config);
    read_dataplane(root, config.dataplane);
    read_routes(root, config);
    read_local_sids(root, config);
    // An announcer may share a host with a headend, so it listens only if it must.
    read_bgp(root, config.bgp, wire, DefaultListen::kForPassivePeers);
    require_peer(root, config);
    read_cats(root, config.cats);
    read_metrics(root, config.metrics, nullptr);
    read_prometheus(root, config.prometheus);
    read_steering(root, config, read_policy_key);
    const auto prepare = [&](Section& section, CandidatePath& path) {
      prepare_to_announce(section, path, config, wire);
    };
    read_policies(root, config, {.is_for_bgp = true, .finish_path = prepare});
    return config;
  };
}

RootReader<Config> timeline_file(const bgp::WireRules& wire) {
  return [wire](Section& root) {
    Config config;
    read_headend(root, config);
    read_dataplane(root, config.dataplane);
    read_routes(root, config);
    read_local_sids(root, config);
    read_bgp(root, config.bgp, wire, DefaultListen::kForPassivePeers);
    read_cats(root, config.cats);
    read_metrics(root, config.metrics, nullptr);
    read_prometheus(root, config.prometheus);
    read_steering(root, config, read_policy_key);
    read_policies(root, config, {});
    return config;
  };
}

RootReader<Config> policy_apply_file(InheritedProbe inherited) {
  return [inherited = std::move(inherited)](Section& root) {
    Config config;
    require_policy_or_steer(root);
    read_steering(root, config, read_policy_key);
    read_policies(root, config, {.inherited_probe = inherited});
    return config;
  };
}

RootReader<Config> policy_delete_file() {
  return [](Section& root) {
    Config config;
    require_policy_or_steer(root);
    read_steering(root, config, read_policy_key_if_given);
    read_policies(root, config, {.needs_paths = false});
    return config;
  };
}

tl::expected<MetricConfig, ConfigErrors> parse_metric_set(const MetricValues& values,
                                                          const bgp::Settings& headend) {
  return parse_metric(values, [&](Section& section) {
    MetricConfig metric = read_metric(section, &headend);
    require_metric_values(section, metric.metadata);
    return metric;
  });
}

tl::expected<MetricConfig, ConfigErrors> parse_metric_delete(const MetricValues& values,
                                                             const bgp::Settings& headend) {
  return parse_metric(values, [&](Section& section) { return read_metric(section, &headend); });
}

}  // namespace headway
