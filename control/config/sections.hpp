// The section readers, from which files.cpp composes each kind of file. None of them knows which
// kind it is reading.
#pragma once

#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "config/config.hpp"
#include "config/reader/section.hpp"
#include "model/bgp_wire_rules.hpp"

namespace headway {

/// [headend], [[sid_structure]], [handover], [probe] and [reflector]
void read_headend(Section& root, Config& config);
/// [prometheus]
void read_prometheus(Section& root, PrometheusSettings& settings);

/// [dataplane] and [[port]]
void read_dataplane(Section& root, DataplaneSettings& settings);
/// [[route]] and [[neighbor]]. Read the ports first.
void read_routes(Section& root, Config& config);
/// [[local_sid]]. Read the ports first.
void read_local_sids(Section& root, Config& config);

/// [handover], at the top of a file or in a [[policy]]
void read_handover(Section& parent, HandoverOptions& options);
/// [probe]
void read_probe(Section& root, ProbeOptions& options);
/// The `probe` of a [[policy]], which may also be true or false
void read_policy_probe(Section& policy, ProbeOptions& options);
/// [reflector]. Read [headend] first.
void read_reflector(Section& root, Headend& headend);

/// When the speaker listens on port 179, if the file has no `bgp.listen`.
enum class DefaultListen : std::uint8_t { kAlways, kForPassivePeers };

/// [bgp]
void read_bgp(Section& root, bgp::Settings& settings, const bgp::WireRules& wire,
              DefaultListen listen);

/// [cats] and [[service]]
void read_cats(Section& root, CatsSettings& cats);

/// [[metric]]. Each `as_scope` must include `receiver`, unless that is null.
void read_metrics(Section& root, std::vector<MetricConfig>& metrics, const bgp::Settings* receiver);
/// One [[metric]] table, which may lack values.
MetricConfig read_metric(Section& section, const bgp::Settings* receiver);
/// Refuses a report that says nothing.
void require_metric_values(Section& section, const Metadata& metadata);

/// [[steer]]. `read_target` reads the policy that a table steers into.
void read_steering(Section& root, Config& config, PolicyKey (*read_target)(Section&));

/// What a kind of file asks of its [[policy]] tables.
struct PolicyRules {
  bool needs_paths = true;
  /// Refuses the keys and the values that BGP cannot carry.
  bool is_for_bgp = false;
  /// If empty, nothing checks that a policy can be probed.
  InheritedProbe inherited_probe;
  /// If empty, a path may name any CS-ID.
  std::function<bool(const IpAddress&)> accepts_cs_id;
  /// Called for each [[policy.path]] after its keys are read. May be empty.
  std::function<void(Section&, CandidatePath&)> finish_path;
};

/// [[policy]]. Read the steering first, because the policies that it names count toward the limit.
void read_policies(Section& root, Config& config, const PolicyRules& rules);

// Keys that several tables have.

/// `color` and `endpoint`
PolicyKey read_policy_key(Section& section);
/// `color`, which may be a list
void read_colors(Section& section, RoutePath& path);
/// A list of transport ports or ranges. `protocol`, if given, must have ports.
void read_ports(Section& section, std::string_view key, std::optional<std::uint8_t> protocol,
                std::vector<PortRange>& ports);

}  // namespace headway
