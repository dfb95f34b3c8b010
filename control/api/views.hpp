// The results of the show.* methods. Their field names are part of the public interface.
#pragma once

#include <span>

#include "api/json.hpp"
#include "bgp/importer.hpp"
#include "bgp/speaker.hpp"
#include "compile/compiler.hpp"
#include "headway/statistics.hpp"

namespace headway {

Json view_policies(const PolicyCompiler& policies, const Statistics& statistics, Instant now);

Json view_services(const ServiceCompiler& services, const MetricStore& metrics,
                   const Statistics& statistics, Instant now);

Json view_bgp(const bgp::Settings& settings, const bgp::Speaker& speaker,
              const bgp::Importer& importer);

Json view_counters(std::span<const PortSettings> ports, const Network& network,
                   const Statistics& statistics);

}  // namespace headway
