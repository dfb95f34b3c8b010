// What a configuration file says, checked and typed. files.hpp reads one, difference.hpp compares
// two, and apply.hpp writes the difference into the model.
#pragma once

#include <functional>
#include <map>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <vector>

#include "headway/dataplane/settings.hpp"
#include "model/bgp_settings.hpp"
#include "model/flow_steering.hpp"
#include "model/headend.hpp"
#include "model/kernel_rib.hpp"
#include "model/metadata.hpp"
#include "model/service_settings.hpp"

namespace headway {

inline constexpr std::string_view kDefaultControlSocket = "/run/headway/control.sock";

/// A [[steer]] table that matches only the destination.
struct SteerConfig {
  Prefix prefix;
  SteerRule rule;

  bool operator==(const SteerConfig&) const = default;
};

struct PolicyConfig {
  bool has_binding_sid() const;

  PolicyOptions options;
  /// The router ID of the headend that `announce` sends the paths for.
  std::optional<IpAddress> route_target;
  /// The candidate paths, by discriminator.
  std::map<std::uint32_t, CandidatePath> paths;
  /// The discriminators that come from a key. The others are positions.
  std::set<std::uint32_t> given_discriminators;

  /// Spelling out a default discriminator is no change.
  bool operator==(const PolicyConfig& other) const {
    const auto& [own_options, own_target, own_paths, given] = *this;
    return own_options == other.options && own_target == other.route_target &&
           own_paths == other.paths;
  }
};

/// Gives the probe options that fill in what a policy's table leaves absent.
using InheritedProbe = std::function<ProbeOptions(const PolicyKey&)>;

struct MetricConfig {
  MetricSubject subject;
  /// The path's endpoint is the egress.
  RoutePath path;
  Metadata metadata;
  std::uint8_t metric_type = 0;

  bool operator==(const MetricConfig&) const = default;
};

struct RouteConfig {
  Prefix prefix;
  RouteEntry entry;

  auto operator<=>(const RouteConfig&) const = default;
};

struct NeighborConfig {
  Neighbor neighbor;
  MacAddress mac;

  bool operator==(const NeighborConfig&) const = default;
};

struct PrometheusSettings {
  /// Absent if the file has no [prometheus].
  std::optional<SocketAddress> listen;
  /// How many policies, and how many instances, get series of their own.
  std::size_t max_detail = 5000;
};

struct Config {
  std::size_t steer_count() const { return steers.size() + flow_steers.size(); }
  std::size_t path_count() const;
  /// The policies that the file defines or steers into.
  std::set<PolicyKey> named_policies() const;
  /// The services that the file defines, and the CS-IDs of its candidate paths.
  std::set<Prefix> named_services() const;

  Headend headend;
  std::string control_socket{kDefaultControlSocket};
  /// A name or a number; empty for the daemon's own group.
  std::string control_group;
  std::string state_dir = "/var/lib/headway";
  DataplaneSettings dataplane;
  /// Without peers if the file has no [bgp].
  bgp::Settings bgp;
  CatsSettings cats;
  PrometheusSettings prometheus;
  std::vector<SteerConfig> steers;
  std::vector<FlowSteer> flow_steers;
  std::map<PolicyKey, PolicyConfig> policies;
  std::vector<MetricConfig> metrics;
  std::vector<RouteConfig> routes;
  std::vector<NeighborConfig> neighbors;
};

/// What is valid in a headend's file, and yet cannot be what was meant.
std::vector<std::string> find_warnings(const Config& config);

}  // namespace headway
