// The UPDATEs that we send when playing a controller or an egress router.
#pragma once

#include <map>
#include <optional>
#include <variant>

#include "bgp/wire/attributes.hpp"
#include "bgp/wire/nlri.hpp"

namespace headway::bgp {

struct PathAdvertisement {
  CandidatePath path;
  /// The router ID of the headend that it is for. Without one it is for the peer, and goes no
  /// further.
  std::optional<IpAddress> route_target;

  bool operator==(const PathAdvertisement&) const = default;
};

struct MetricAdvertisement {
  /// Its endpoint is the next hop.
  RoutePath path;
  Metadata metadata;
  /// Such a route is sent after the others, so that its shared values are the latest.
  bool is_metrics_route = false;

  bool operator==(const MetricAdvertisement&) const = default;
};

using Advertisement = std::variant<PathAdvertisement, MetricAdvertisement>;
using Advertisements = std::map<RouteId, Advertisement>;

/// Fails if the session cannot carry it.
Expected<Bytes> encode_announcement(const RouteId& route, const Advertisement& advertisement,
                                    const SessionContext& session);
Bytes encode_withdrawal(const RouteId& route, const SessionContext& session);
Bytes encode_end_of_rib(RouteFamily family, const Codepoints& codepoints);

}  // namespace headway::bgp
