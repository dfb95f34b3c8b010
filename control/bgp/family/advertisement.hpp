// What Headway says about a route that it sends, as a controller or as an egress router.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <variant>

#include "bgp/family/nlri.hpp"

namespace headway::bgp {

/// For the SR Policy families.
struct PathAdvertisement {
  CandidatePath path;
  /// The router ID of the headend that the path is for. Without one the path is for the peer, and
  /// goes no further.
  std::optional<IpAddress> route_target;

  bool operator==(const PathAdvertisement&) const = default;
};

/// For the unicast and CATS resource families.
struct MetricAdvertisement {
  /// The path's endpoint is the BGP next hop.
  RoutePath path;
  Metadata metadata;
  /// A metrics-only route is sent after the others, so that its shared values are the latest.
  bool is_metrics_route = false;

  bool operator==(const MetricAdvertisement&) const = default;
};

using Advertisement = std::variant<PathAdvertisement, MetricAdvertisement>;
using Advertisements = std::map<RouteId, Advertisement>;

/// A hash, by which routes that can share an UPDATE find each other. Nothing if the route needs an
/// UPDATE of its own.
std::optional<std::uint64_t> packing_hash(const Advertisement& advertisement);

/// Whether the route is to be announced after those for which this is false.
bool is_sent_last(const Advertisement& advertisement);

}  // namespace headway::bgp
