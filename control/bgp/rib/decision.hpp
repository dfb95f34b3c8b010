// From the RIB to the model: what the routes of one NLRI amount to.
#pragma once

#include "bgp/rib/rib.hpp"
#include "model/metrics.hpp"
#include "model/policy_rib.hpp"

namespace headway::bgp {

/// The best route of an SR Policy NLRI is a candidate path. A prefix is steered by its best few
/// routes, and has the metrics of them all.
void decide(const Nlri& nlri, std::span<const RibEntry> entries, PolicyRib& policies,
            SteeringRib& steering, MetricTable& metrics);

}  // namespace headway::bgp
