#include "api/rpc/json_values.hpp"
#include "api/show/methods.hpp"
#include "api/show/views.hpp"

namespace headway {
namespace {

/// Adds a method that reads a `Query` from optional parameters, and answers with `view(query,
/// now)`.
template <class Query, class View>
void add_query(RpcDispatcher& methods, std::string name, std::vector<std::string> keys,
               const Clock& clock, View view) {
  methods.add(
      std::move(name), {{}, std::move(keys)},
      [&clock, view](const auto& params, const auto& respond) {
        Query query;
        if (read_parameters(params, respond, [&](Section& section) { query.read(section); })) {
          respond(JsonText(view(query, clock.now())));
        }
      });
}

Json head_at(Now now) { return {{"now", format_instant(whole_seconds(now.wall))}}; }

}  // namespace

void add_show_methods(RpcDispatcher& methods, const ShowContext& context) {
  add_query<PolicyQuery>(methods, "show.policies", {"color", "endpoint"}, context.clock,
                         [&context](const PolicyQuery& query, Now now) {
                           Json head = head_at(now);
                           head["alarms"] = view_alarms(context.alarms);
                           head["rejected"] = view_rejected(context.importer, query);
                           return JsonText(head, "policies",
                                           list_policies(context, query, now.wall));
                         });
  add_query<RouteQuery>(methods, "show.routes", {"prefix", "color", "endpoint", "origin"},
                        context.clock, [&context](const RouteQuery& query, Now now) {
                          Json head = head_at(now);
                          head["flow_rules"] = view_flow_rules(context.compiler, query, now.wall);
                          return JsonText(head, "routes",
                                          list_routes(context.compiler, query, now.wall));
                        });
  add_query<ServiceQuery>(methods, "show.services", {"service"}, context.clock,
                          [&context](const ServiceQuery& query, Now now) {
                            return JsonText(head_at(now), "services",
                                            list_services(context, query, now));
                          });
  add_query<FlowQuery>(methods, "show.flows",
                       {"destination", "source", "protocol", "dscp", "port", "source_port",
                        "service", "instance", "limit"},
                       context.clock, [&context](const FlowQuery& query, Now now) {
                         return JsonText(head_at(now), "flows", list_flows(context, query, now));
                       });
  add_query<CounterQuery>(
      methods, "show.counters", {"name", "nonzero"}, context.clock,
      [&context](const CounterQuery& query, Now) { return view_counters(context, query); });
  methods.add("show.ports", {{}, {"name"}}, [&context](const auto& params, const auto& respond) {
    std::optional<PortIndex> only;
    const auto read = [&](Section& section) {
      only = read_port_name(section, "name", context.config.dataplane.ports);
    };
    if (read_parameters(params, respond, read)) respond(JsonText(view_ports(context, only)));
  });
  methods.add("show.sids", {}, [&context](const auto&, const auto& respond) {
    const Json head = {{"sid_blocks", context.config.headend.sid_blocks},
                       {"local_sids", view_local_sids(context)}};
    respond(JsonText(head, "binding_sids",
                     list_binding_sids(context.compiler, context.clock.now().wall)));
  });
  methods.add("show.bgp", [&context] { return view_bgp(context); });
  methods.add("show.status", [&context] { return view_status(context); });
}

void add_timeline_method(RpcDispatcher& methods, const Compiler& compiler, const Clock& clock) {
  methods.add(
      "timeline", {{}, {"from", "to", "color", "endpoint", "service"}},
      [&compiler, &clock](const auto& params, const auto& respond) {
        const Instant now = whole_seconds(clock.now().wall);
        TimelineQuery query;
        if (read_parameters(params, respond, [&](Section& section) { query.read(section, now); })) {
          respond(view_timeline(compiler, query, now));
        }
      });
}

}  // namespace headway
