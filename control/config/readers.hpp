// The parts of a configuration file. Each takes the document's root.
#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

namespace headway {

/// [dataplane], [[port]], [[route]] and [[neighbor]]
void read_dataplane(Section& root, Config& config, Purpose purpose);

/// [bgp]
void read_bgp(Section& root, Config& config, Purpose purpose);

/// [[steer]], [[policy]] and [[metric]]. It needs the code points from [bgp].
void read_policies(Section& root, Config& config, Purpose purpose);

}  // namespace headway
