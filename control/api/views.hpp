// The results of the methods that show something. Their field names are part of the public
// interface. A list keeps references to what it is given, but not to its query.
#pragma once

#include "api/json_text.hpp"
#include "api/queries.hpp"
#include "api/scene.hpp"
#include "headway/journey.hpp"

namespace headway {

Json view_policy(const PolicyKey& key, const Scene& scene, Instant now);
NextItem list_policies(const Scene& scene, const PolicyQuery& query, Instant now);
/// The candidate paths that peers advertise, and that were not taken.
Json view_rejected(const bgp::Importer& importer, const PolicyQuery& query);

/// The steered prefixes within the query's, and the longest one around it; or all of them.
NextItem list_routes(const Compiler& compiler, const RouteQuery& query, Instant now);
/// The per-flow rules whose destinations overlap the query's prefix, in order.
Json view_flow_rules(const Compiler& compiler, const RouteQuery& query, Instant now);

Json view_local_sids(const Scene& scene);
NextItem list_binding_sids(const Compiler& compiler, Instant now);

Json view_service(const CompiledService& service, const Scene& scene, const FlowCensus& census,
                  Instant now);
NextItem list_services(const Scene& scene, const ServiceQuery& query, Now now);
NextItem list_flows(const Scene& scene, const FlowQuery& query, Now now);

/// The whole result of the method `timeline`.
JsonText view_timeline(const Compiler& compiler, const TimelineQuery& query, Instant now);

/// Just what names it.
Json view_path(const Candidate& candidate);
Json view_packet(const PacketKey& packet);
/// With `losers`, it also says what was not taken, and why.
Json view_journey(const Journey& journey, const Scene& scene, Instant time, bool losers);

Json view_bgp(const Scene& scene);
Json view_counters(const Scene& scene, const CounterQuery& query);
Json view_ports(const Scene& scene, std::optional<PortIndex> only);
Json view_alarms(const Alarms& alarms);
Json view_status(const Scene& scene);

}  // namespace headway
