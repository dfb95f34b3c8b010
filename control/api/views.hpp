// The results of the show.* methods. Their field names are part of the public interface.
#pragma once

#include <span>

#include "api/json_text.hpp"
#include "bgp/importer.hpp"
#include "bgp/speaker.hpp"
#include "compile/compiler.hpp"
#include "headway/statistics.hpp"
#include "store/state_store.hpp"

namespace headway {

NextItem list_policies(const Compiler& compiler, const Statistics& statistics, Instant now);
/// The candidate paths that peers advertise, and that were not taken.
Json view_rejected(const bgp::Importer& importer);

/// The steered prefixes within `range`, and the longest one around it; or all of them.
NextItem list_routes(const Compiler& compiler, const std::optional<Prefix>& range, Instant now);
/// The per-flow rules whose destinations overlap `range`, in order.
Json view_flow_rules(const Compiler& compiler, const std::optional<Prefix>& range, Instant now);

Json view_local_sids(const Compiler& compiler, const Network& network,
                     std::span<const PortSettings> ports, const Statistics& statistics);
NextItem list_binding_sids(const Compiler& compiler, Instant now);

NextItem list_services(const ServiceCompiler& services, const Model& model,
                       const Statistics& statistics, Now now);

Json view_bgp(const bgp::Settings& settings, const bgp::Speaker& speaker, const bgp::Rib& rib,
              const bgp::Importer& importer);

Json view_counters(std::span<const PortSettings> ports, const Network& network,
                   const Statistics& statistics);

Json view_ports(std::span<const PortSettings> settings, std::span<const PortInfo> ports,
                const Network& network, const Statistics& statistics);

Json view_alarms(const Alarms& alarms);
Json view_status(const Alarms& alarms, const StateStore& state, Instant now);

}  // namespace headway
