#pragma once

#include "compile/compiler.hpp"
#include "config/difference.hpp"

namespace headway {

/// Puts the gateways' MAC addresses into the model, for those that answer in time.
using ResolveGateways = std::function<void(std::vector<Neighbor>)>;

/// Applies a reload, except for its BGP peers, to the model and the FIB. The new FIB generation is
/// in force on return. Each packet meets the whole of the old file or the whole of the new one.
void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now, const ResolveGateways& resolve);

}  // namespace headway
