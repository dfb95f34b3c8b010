#pragma once

#include "bgp/family/advertisement.hpp"
#include "config/config.hpp"

namespace headway {

/// The BGP routes for a file's [[policy]] and [[metric]] tables.
bgp::Advertisements advertisements_of(const Config& config);

}  // namespace headway
