#pragma once

#include <span>

#include "compile/model.hpp"
#include "config/config.hpp"

namespace headway {

/// Puts into the model what the configuration says, and the links that Linux knows nothing about.
void populate(Model& model, const Config& config, std::span<const PortInfo> ports);

}  // namespace headway
