// What an egress router says about the compute behind it: the Edge Metadata attribute
// (draft-ietf-idr-5g-edge-service-metadata-29), with the resource IDs of
// draft-ll-idr-cats-bgp-extension-02.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <optional>
#include <variant>
#include <vector>

#include "model/steering.hpp"

namespace headway {

struct Measure {
  enum class Kind : std::uint8_t { kCapability, kAvailable };

  Kind kind = Kind::kCapability;
  std::uint32_t value = 0;
  /// Whether the value is a percentage of the capability, or an amount in the same unit.
  bool is_percentage = false;
  std::uint8_t metric_type = 0;
  /// The shared resource that it is about, or 0.
  std::uint32_t resource = 0;

  bool operator==(const Measure&) const = default;
};

/// Lower is better. A score says nothing about a time, and counts as worse than any.
struct Delay {
  bool is_score = false;
  /// From 0 to 100, or microseconds.
  std::uint64_t value = 0;

  auto operator<=>(const Delay&) const = default;
};

struct RawMeasurement {
  bool in_bytes = false;
  Duration period{};
  std::uint32_t to_service = 0;
  std::uint32_t from_service = 0;

  bool operator==(const RawMeasurement&) const = default;
};

struct Metadata {
  /// At most one of each kind and metric type.
  std::vector<Measure> measures;
  std::optional<std::uint32_t> preference;
  /// The site that the route is tied to.
  std::optional<std::uint16_t> site;
  /// Percentages, for every route that is tied to each site.
  std::map<std::uint16_t, std::uint8_t> site_availability;
  std::optional<Delay> delay;
  std::vector<RawMeasurement> raw;
  std::optional<std::uint32_t> as_scope;

  /// Null if there is none.
  const Measure* find(Measure::Kind kind, std::uint8_t metric_type) const;

  bool operator==(const Metadata&) const = default;
};

/// What a report is about if it is about no service: the NLRI of sharing mode.
struct ResourceId {
  Family family = Family::kIpv6;
  std::uint16_t site = 0;
  /// 0 for a report that is only about the site's availability.
  std::uint32_t resource = 0;

  auto operator<=>(const ResourceId&) const = default;
};

std::string to_string(const ResourceId& id);

using MetricSubject = std::variant<Prefix, ResourceId>;

/// Tells a report of the file or the socket from their others. Stored records are known by it.
std::string name_of_report(const MetricSubject& subject, const RoutePath& path,
                           std::uint8_t metric_type);

struct MetricSource {
  Origin origin = Origin::kConfig;
  std::optional<IpAddress> peer;
  Instant received;
};

struct MetricReport {
  /// The path's endpoint is the egress. With a color or a service SID, the route is an instance.
  RoutePath path;
  Metadata metadata;
  MetricSource source;
  /// The BGP identifier of the router that it came from at first.
  std::optional<IpAddress> router;
};

/// Reports are compared by identity, so one that is sent again counts as new.
using Report = std::shared_ptr<const MetricReport>;

}  // namespace headway
