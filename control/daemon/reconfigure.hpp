#pragma once

#include "compile/compiler.hpp"
#include "config/difference.hpp"

namespace headway {

/// Takes the model and the workers' tables from one file to another, all but the peers. On return
/// that is in force. Nothing is taken away before what replaces it has been published.
void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now);

}  // namespace headway
