#pragma once

#include <optional>
#include <string>
#include <vector>

#include "headway/fib/dispatch.hpp"
#include "headway/fib/service.hpp"
#include "model/steering.hpp"

namespace headway {

/// [cats] gives these for all services, and a [[service]] may give its own.
struct ServiceOptions {
  enum class Mode : std::uint8_t { kWeighted, kBest };

  Mode mode = Mode::kWeighted;
  std::uint8_t metric_type = 0;
  /// A change of up to this many percent waits for `damping_time`.
  std::uint8_t damping = 5;
  Duration damping_time = 5s;
  /// In best mode, a lead of up to this many percent has to last for `hysteresis_time`.
  std::uint8_t hysteresis = 20;
  Duration hysteresis_time = 1min;
  /// In best mode, whether the measured round trip to a site counts towards its delay.
  bool add_path_delay = false;
  AffinitySettings flows;

  bool operator==(const ServiceOptions&) const = default;
};

/// Says which SID reaches a CSCI-ID.
struct SidMapping {
  IpAddress csci_id;
  /// Absent for any egress.
  std::optional<IpAddress> egress;
  Ipv6Address sid;

  bool operator==(const SidMapping&) const = default;
};

struct ServiceSettings {
  /// The CS-ID as a host prefix, or else the first of the prefixes.
  Prefix key;
  std::string name;
  std::vector<Prefix> prefixes;
  TrafficMatch match;
  ServiceOptions options;
  std::vector<SidMapping> mappings;
  std::vector<RoutePath> instances;

  bool operator==(const ServiceSettings&) const = default;
};

struct CatsSettings {
  ServiceOptions defaults;
  /// The routes inside these only carry the metrics of shared resources.
  std::vector<Prefix> metrics_prefixes;
  std::vector<ServiceSettings> services;

  bool operator==(const CatsSettings&) const = default;
};

}  // namespace headway
