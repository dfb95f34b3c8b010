// The one way from a configuration into the model.
#pragma once

#include <span>

#include "config/difference.hpp"
#include "model/model.hpp"

namespace headway {

/// Takes the model from the running configuration to `wanted`. What BGP, Linux and the control
/// socket have written stays.
void apply_difference(Model& model, const Config& wanted, const Difference& difference);

/// A start: applies the difference from an empty configuration, and brings up the links of the
/// ports that Linux knows nothing about.
void start_model(Model& model, const Config& config, std::span<const PortInfo> ports);

/// Replaces what `origin` has said about a policy. An empty `policy` withdraws it.
void set_policy(PolicyRib& rib, const PolicyKey& key, const PolicyConfig& policy, Origin origin);

}  // namespace headway
