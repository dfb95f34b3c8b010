// Ports, counters, alarms, and the state on disk.
#include "api/rpc/json_values.hpp"
#include "api/show/views.hpp"

namespace headway {
namespace {

Json view_port(const PortSettings& port, const Link& link, const PortTotals& totals) {
  return {{"name", port.name},
          {"role", port.role == PortSettings::Role::kCore ? "core" : "access"},
          {"up", link.up},
          {"received", totals.received},
          {"sent", totals.sent},
          {"missed", totals.lost.missed},
          {"send_errors", totals.lost.send_errors}};
}

}  // namespace

Json view_ports(const ShowContext& context, std::optional<PortIndex> only) {
  const auto& settings = context.config.dataplane.ports;
  const auto& ports = context.ports;
  Json list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (only && *only != i) continue;
    const Link& link = context.model.kernel_rib.link(static_cast<PortIndex>(i));
    const PortTotals totals = context.statistics.port(static_cast<PortIndex>(i));
    const bool is_vlan = settings[i].driver == PortSettings::Driver::kVlan;
    Json port = view_port(settings[i], link, totals);
    port.update({{"device", or_null(settings[i].device)},
                 {"parent", is_vlan ? Json(settings[settings[i].parent].name) : Json()},
                 {"vlan", is_vlan ? Json(settings[i].vlan) : Json()},
                 {"driver", ports[i].driver},
                 {"mac", link.mac},
                 {"mtu", link.mtu},
                 {"queues", ports[i].queues},
                 {"rss", ports[i].has_rss},
                 {"checksum_offload", ports[i].checks_ipv4},
                 {"numa_node", or_null(ports[i].numa_node)},
                 {"received_by_worker", totals.received_by_worker}});
    list.push_back(std::move(port));
  }
  return {{"ports", std::move(list)}};
}

Json view_counters(const ShowContext& context, const CounterQuery& query) {
  Json ports = Json::array();
  for (std::size_t i = 0; i < context.ports.size(); ++i) {
    const auto index = static_cast<PortIndex>(i);
    const PortTotals totals = context.statistics.port(index);
    const std::uint64_t any = totals.received | totals.sent | totals.lost.missed;
    if (!query.matches(context.ports[i].name, any)) continue;
    ports.push_back(
        view_port(context.config.dataplane.ports[i], context.model.kernel_rib.link(index), totals));
  }
  const auto view_named = [&](const auto& names, auto value_of) {
    Json values = Json::object();
    for (const auto& counter : names) {
      const std::uint64_t value = (context.statistics.*value_of)(counter.id);
      if (query.matches(counter.name, value)) values[std::string(counter.name)] = value;
    }
    return values;
  };
  return {{"ports", std::move(ports)},
          {"events", view_named(kEvents, &Statistics::events)},
          {"drops", view_named(kDrops, &Statistics::drops)}};
}

Json view_alarms(const Alarms& alarms) {
  Json list = Json::array();
  for (const auto& [name, alarm] : alarms.active()) {
    list.push_back({{"name", name},
                    {"since", format_instant(whole_seconds(alarm.since))},
                    {"message", alarm.message}});
  }
  return list;
}

Json view_status(const ShowContext& context) {
  const StateStore& state = context.state;
  const StateStore::Status status = state.status();
  const Usage usage = context.health.usage();
  Json busy = Json::array();
  for (const Duration time : context.statistics.busy_times()) {
    busy.push_back(std::chrono::duration<double>(time).count());
  }
  return {{"now", format_instant(whole_seconds(context.clock.now().wall))},
          {"version", HEADWAY_VERSION},
          {"alarms", view_alarms(context.alarms)},
          {"busy_seconds", std::move(busy)},
          {"buffers", {{"total", usage.buffers}, {"in_use", usage.buffers_in_use}}},
          {"retired", usage.retired},
          {"state",
           {{"file", state.path()},
            {"format", kStateFormatVersion},
            {"records", status.records},
            {"unsaved", status.unsaved}}}};
}

}  // namespace headway
