#pragma once

#include <span>

#include "compile/model.hpp"
#include "config/config.hpp"

namespace headway {

/// Puts the [[policy]] and [[steer]] tables into the model.
void add_policies(Model& model, const Config& config, Origin origin);

/// Puts into the model all that the configuration says, and the links that Linux knows nothing
/// about.
void populate(Model& model, const Config& config, std::span<const PortInfo> ports);

}  // namespace headway
