#pragma once

#include "model/bgp_wire_rules.hpp"

namespace headway::bgp {

extern const WireRules kWireRules;

}  // namespace headway::bgp
