// The parts of a configuration file.
#pragma once

#include "config/config.hpp"
#include "config/section.hpp"

namespace headway {

/// [dataplane], [[port]], [[route]] and [[neighbor]]
void read_dataplane(Section& root, Config& config, Purpose purpose);

/// [bgp]
void read_bgp(Section& root, Config& config, Purpose purpose);

/// [cats] and [[service]]
void read_cats(Section& root, Config& config);

/// One [[metric]] table.
MetricConfig read_metric(Section& section, const bgp::Settings& bgp, Purpose purpose);
/// All of them. It needs [bgp].
void read_metrics(Section& root, Config& config, Purpose purpose);

/// [[steer]] and [[policy]]. It needs the code points and the peers from [bgp], and [[service]].
void read_policies(Section& root, Config& config, Purpose purpose);

/// The key `color`, which may be a list.
void read_colors(Section& section, Way& way);

}  // namespace headway
