// The UPDATEs that we send when playing a controller or an egress router.
#pragma once

#include <map>
#include <optional>
#include <variant>

#include "bgp/attributes.hpp"
#include "bgp/nlri.hpp"

namespace headway::bgp {

struct PathAdvertisement {
  CandidatePath path;
  /// The router ID of the headend that it is for. Without one it is for the peer, and goes no
  /// further.
  std::optional<IpAddress> route_target;

  bool operator==(const PathAdvertisement&) const = default;
};

struct MetricAdvertisement {
  IpAddress egress;
  ComputeMetrics metrics;

  bool operator==(const MetricAdvertisement&) const = default;
};

using Advertisement = std::variant<PathAdvertisement, MetricAdvertisement>;
using Advertisements = std::map<Nlri, Advertisement>;

/// Fails if the session cannot carry it.
Expected<Bytes> encode_announcement(const Nlri& nlri, const Advertisement& advertisement,
                                    const SessionContext& session);
Bytes encode_withdrawal(const Nlri& nlri);
Bytes encode_end_of_rib(RouteFamily family);

}  // namespace headway::bgp
