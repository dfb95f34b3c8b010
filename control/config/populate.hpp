#pragma once

#include <span>

#include "config/difference.hpp"
#include "model/model.hpp"

namespace headway {

/// Puts the [[policy]] and [[steer]] tables into the model.
void add_policies(Model& model, const Config& config, Origin origin);

// These replace what the file had said before.
void set_policy(Model& model, const PolicyKey& key, const PolicyTable& table);
void set_metrics(Model& model, const MetricSubject& subject,
                 std::span<const bgp::MetricAdvertisement> metrics);
void set_route(KernelRib& kernel_rib, const Prefix& prefix, const std::set<RouteEntry>& entries);

/// Puts into the model all that the configuration says, and the links that Linux knows nothing
/// about.
void populate(Model& model, const Config& config, std::span<const PortInfo> ports);

}  // namespace headway
