// The kinds of file, each as a root reader for load_config() or parse_config().
#pragma once

#include <map>
#include <string>

#include "config/config.hpp"
#include "config/reader/file.hpp"
#include "model/bgp_wire_rules.hpp"

namespace headway {

/// For `headwayd`. The file needs a source address and a port.
RootReader<Config> headend_file(const bgp::WireRules& wire);
/// For `headway announce`. The file needs a peer, and paths that BGP can carry.
RootReader<Config> announce_file(const bgp::WireRules& wire);
/// For `headway timeline`, which charts a file of any kind and so requires no table.
RootReader<Config> timeline_file(const bgp::WireRules& wire);

/// For `policy apply`: only [[policy]] and [[steer]] tables. Only the daemon has `inherited`.
RootReader<Config> policy_apply_file(InheritedProbe inherited = {});
/// For `policy delete`: the same tables, which need only the keys that identify them.
RootReader<Config> policy_delete_file();

/// The keys of one [[metric]] table, as a command or a method gives them.
using MetricValues = std::map<std::string, std::string>;

tl::expected<MetricConfig, ConfigErrors> parse_metric_set(const MetricValues& values,
                                                          const bgp::Settings& headend);
/// For `metric delete`, which identifies a report and gives no metric.
tl::expected<MetricConfig, ConfigErrors> parse_metric_delete(const MetricValues& values,
                                                             const bgp::Settings& headend);

}  // namespace headway
