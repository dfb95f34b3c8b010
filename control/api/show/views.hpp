// The results of the methods that show something. Their field names are part of the public
// interface. A list keeps references to what it is given, but not to its query.
#pragma once

#include "api/rpc/json_text.hpp"
#include "api/show/queries.hpp"
#include "api/show/show_context.hpp"
#include "headway/dataplane/packet_trace.hpp"

namespace headway {

NextItem list_policies(const ShowContext& context, const PolicyQuery& query, Instant now);
/// The candidate paths that peers advertise, and that were not taken.
Json view_rejected(const bgp::Importer& importer, const PolicyQuery& query);

Json view_handover(const HandoverOptions& handover);
Json view_doubts(Doubts doubts);
Json view_probe(const Probe& probe, ProbeState state);

/// The steered prefixes within the query's, and the longest one around it; or all of them.
NextItem list_routes(const Compiler& compiler, const RouteQuery& query, Instant now);
/// The per-flow rules whose destinations overlap the query's prefix, in order.
Json view_flow_rules(const Compiler& compiler, const RouteQuery& query, Instant now);

Json view_local_sids(const ShowContext& context);
NextItem list_binding_sids(const Compiler& compiler, Instant now);

NextItem list_services(const ShowContext& context, const ServiceQuery& query, Now now);
NextItem list_flows(const ShowContext& context, const FlowQuery& query, Now now);

/// The whole result of the method `timeline`.
JsonText view_timeline(const Compiler& compiler, const TimelineQuery& query, Instant now);

/// Only the fields that name a path.
Json view_path(const Candidate& candidate);
Json view_packet(const PacketKey& packet);
/// With `with_alternatives`, the view also says what was not taken, and why.
Json view_packet_trace(const PacketTrace& trace, const ShowContext& context, Moment time,
                       bool with_alternatives);

Json view_bgp(const ShowContext& context);
Json view_counters(const ShowContext& context, const CounterQuery& query);
Json view_ports(const ShowContext& context, std::optional<PortIndex> only);
Json view_alarms(const Alarms& alarms);
Json view_status(const ShowContext& context);

}  // namespace headway
