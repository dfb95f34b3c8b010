#pragma once

#include "compile/compiler.hpp"
#include "config/difference.hpp"

namespace headway {

/// Puts their MAC addresses into the model, as far as it can.
using ResolveGateways = std::function<void(std::vector<Neighbor>)>;

/// Takes the model and the workers' tables from one file to another, all but the peers. On return
/// that is in force. Each packet meets the whole of one file, or the whole of the other.
void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now, const ResolveGateways& resolve);

}  // namespace headway
