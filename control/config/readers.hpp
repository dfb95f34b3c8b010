// The parts of a configuration file. Each takes the document's root.
#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

namespace headway {

/// [dataplane], [[port]], [[route]] and [[neighbor]]
void read_dataplane(Section& root, Config& config, Purpose purpose);

/// [bgp]
void read_bgp(Section& root, Config& config, Purpose purpose);

/// [[metric]]
void read_metrics(Section& root, Config& config, Purpose purpose);

/// [[steer]] and [[policy]]. It needs the code points and the peers from [bgp].
void read_policies(Section& root, Config& config, Purpose purpose);

}  // namespace headway
