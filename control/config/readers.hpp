// The parts of a configuration file.
#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

namespace headway {

/// [dataplane], [[port]], [[route]] and [[neighbor]]
void read_dataplane(Section& root, Config& config, Purpose purpose);

/// [headend] and [[sid_structure]]
void read_headend(Section& root, Config& config, Purpose purpose);
/// [[local_sid]]. It needs the ports.
void read_local_sids(Section& root, Config& config);

/// [bgp]
void read_bgp(Section& root, Config& config, Purpose purpose);

/// [cats] and [[service]]
void read_cats(Section& root, Config& config);

/// One [[metric]] table.
MetricConfig read_metric(Section& section, const bgp::Settings& bgp, Purpose purpose);
/// All of them. It needs [bgp].
void read_metrics(Section& root, Config& config, Purpose purpose);

/// [[steer]]
void read_steering(Section& root, Config& config, Purpose purpose);

/// [[policy]]. It needs [bgp], [[service]] and [[sid_structure]].
void read_policies(Section& root, Config& config, Purpose purpose);

/// The key `color`, which may be a list.
void read_colors(Section& section, RoutePath& path);
/// The keys `color` and `endpoint`.
PolicyKey read_policy_key(Section& section);
/// A list of ports or ranges, which `protocol` must allow.
void read_ports(Section& section, std::string_view key, std::optional<std::uint8_t> protocol,
                std::vector<PortRange>& ports);

Expected<PortIndex> parse_port_name(std::span<const PortSettings> ports, std::string_view name);

}  // namespace headway
