// A configuration file, checked and typed.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "bgp/wire/advertisement.hpp"
#include "headway/dataplane/settings.hpp"
#include "model/bgp_settings.hpp"
#include "model/flow_steering.hpp"
#include "model/headend.hpp"
#include "model/kernel_rib.hpp"
#include "model/service_settings.hpp"

namespace headway {

inline constexpr std::string_view kDefaultControlSocket = "/run/headway/control.sock";

struct SteerConfig {
  Prefix prefix;
  SteerRule rule;
};

struct PathConfig {
  bgp::PolicyNlri id;
  bgp::PathAdvertisement content;
};

struct MetricConfig {
  MetricSubject subject;
  bgp::MetricAdvertisement content;
  std::uint8_t metric_type = 0;
};

struct RouteConfig {
  Prefix prefix;
  RouteEntry entry;
};

struct NeighborConfig {
  Neighbor neighbor;
  MacAddress mac;
};

struct PrometheusSettings {
  /// Absent if the file has no [prometheus].
  std::optional<SocketAddress> listen;
  /// How many policies, and how many instances, get series of their own.
  std::size_t max_detail = 5000;
};

struct Config {
  std::size_t steer_count() const { return steers.size() + flow_steers.size(); }
  /// Those that it gives, and those that it steers into.
  std::set<PolicyKey> named_policies() const;
  /// Those that it gives, and the CS-IDs of its paths.
  std::set<Prefix> named_services() const;

  Headend headend;
  std::string control_socket{kDefaultControlSocket};
  /// A name or a number; empty for the daemon's own.
  std::string control_group;
  std::string state_dir = "/var/lib/headway";
  DataplaneSettings dataplane;
  /// Without peers if the file has no [bgp].
  bgp::Settings bgp;
  CatsSettings cats;
  PrometheusSettings prometheus;
  std::vector<SteerConfig> steers;
  std::vector<FlowSteer> flow_steers;
  std::map<PolicyKey, EncapOptions> policies;
  std::vector<PathConfig> paths;
  std::vector<MetricConfig> metrics;
  std::vector<RouteConfig> routes;
  std::vector<NeighborConfig> neighbors;
};

/// `headwayd` needs a source address and a port; `headway announce` needs a peer. `policy apply`
/// takes only policies and steering, and `policy delete` needs no more of those than what names
/// them. `headway timeline` draws a file of any kind.
enum class Purpose : std::uint8_t { kHeadend, kAnnounce, kApply, kDelete, kDraw };

/// One line for each fault: "FILE:LINE: KEY: what was expected".
using ConfigErrors = std::vector<std::string>;

/// In UTF-8, whatever the file is in.
tl::expected<std::string, ConfigErrors> read_config_file(const std::string& path);
tl::expected<Config, ConfigErrors> load_config(const std::string& path, Purpose purpose);
tl::expected<Config, ConfigErrors> parse_config(std::string_view text, std::string_view file_name,
                                                Purpose purpose);

/// What is valid in a headend's file, and yet cannot be what was meant.
std::vector<std::string> find_warnings(const Config& config);

/// The keys of a [[metric]] table, given one by one.
tl::expected<MetricConfig, ConfigErrors> parse_metric(
    const std::map<std::string, std::string>& values, const bgp::Settings& bgp, Purpose purpose);

}  // namespace headway
