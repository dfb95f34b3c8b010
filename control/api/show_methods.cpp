#include "api/json_values.hpp"
#include "api/methods.hpp"
#include "api/views.hpp"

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

Json head_at(Now now) { return {{"now", format_instant(now.wall)}}; }

}  // namespace

void add_show_methods(RpcDispatcher& methods, const Scene& scene) {
  add_query<PolicyQuery>(methods, "show.policies", {"color", "endpoint"}, scene.clock,
                         [&scene](const PolicyQuery& query, Now now) {
                           Json head = head_at(now);
                           head["alarms"] = view_alarms(scene.alarms);
                           head["rejected"] = view_rejected(scene.importer, query);
                           return JsonText(head, "policies", list_policies(scene, query, now.wall));
                         });
  add_query<RouteQuery>(methods, "show.routes", {"prefix", "color", "endpoint", "origin"},
                        scene.clock, [&scene](const RouteQuery& query, Now now) {
                          Json head = head_at(now);
                          head["flow_rules"] = view_flow_rules(scene.compiler, query, now.wall);
                          return JsonText(head, "routes",
                                          list_routes(scene.compiler, query, now.wall));
                        });
  add_query<ServiceQuery>(methods, "show.services", {"service"}, scene.clock,
                          [&scene](const ServiceQuery& query, Now now) {
                            return JsonText(head_at(now), "services",
                                            list_services(scene, query, now));
                          });
  add_query<FlowQuery>(methods, "show.flows",
                       {"destination", "source", "protocol", "dscp", "port", "source_port",
                        "service", "instance", "limit"},
                       scene.clock, [&scene](const FlowQuery& query, Now now) {
                         return JsonText(head_at(now), "flows", list_flows(scene, query, now));
                       });
  add_query<CounterQuery>(
      methods, "show.counters", {"name", "nonzero"}, scene.clock,
      [&scene](const CounterQuery& query, Now) { return view_counters(scene, query); });
  methods.add("show.ports", {{}, {"name"}}, [&scene](const auto& params, const auto& respond) {
    std::optional<PortIndex> only;
    const auto read = [&](Section& section) {
      only = read_port_name(section, "name", scene.config.dataplane.ports);
    };
    if (read_parameters(params, respond, read)) respond(JsonText(view_ports(scene, only)));
  });
  methods.add("show.sids", {}, [&scene](const auto&, const auto& respond) {
    const Json head = {{"sid_blocks", scene.config.headend.sid_blocks},
                       {"local_sids", view_local_sids(scene)}};
    respond(
        JsonText(head, "binding_sids", list_binding_sids(scene.compiler, scene.clock.now().wall)));
  });
  methods.add("show.bgp", [&scene] { return view_bgp(scene); });
  methods.add("show.status", [&scene] { return view_status(scene); });
}

void add_timeline_method(RpcDispatcher& methods, const Compiler& compiler, const Clock& clock) {
  methods.add(
      "timeline", {{}, {"from", "to", "color", "endpoint", "service"}},
      [&compiler, &clock](const auto& params, const auto& respond) {
        const Instant now = clock.now().wall;
        TimelineQuery query;
        if (read_parameters(params, respond, [&](Section& section) { query.read(section, now); })) {
          respond(view_timeline(compiler, query, now));
        }
      });
}

}  // namespace headway
