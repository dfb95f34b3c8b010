// Ports, counters, alarms, and the state on disk.
#include "api/json_values.hpp"
#include "api/views.hpp"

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

Json view_ports(const Scene& scene, std::optional<PortIndex> only) {
  const auto& settings = scene.config.dataplane.ports;
  const auto& ports = scene.ports;
  Json list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (only && *only != i) continue;
    const Link& link = scene.model.network.link(static_cast<PortIndex>(i));
    const PortTotals totals = scene.statistics.port(static_cast<PortIndex>(i));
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

Json view_counters(const Scene& scene, const CounterQuery& query) {
  Json ports = Json::array();
  for (std::size_t i = 0; i < scene.ports.size(); ++i) {
    const auto index = static_cast<PortIndex>(i);
    const PortTotals totals = scene.statistics.port(index);
    const std::uint64_t any = totals.received | totals.sent | totals.lost.missed;
    if (!query.matches(scene.ports[i].name, any)) continue;
    ports.push_back(
        view_port(scene.config.dataplane.ports[i], scene.model.network.link(index), totals));
  }
  const auto view_named = [&](const auto& names, auto value_of) {
    Json values = Json::object();
    for (const auto& counter : names) {
      const std::uint64_t value = (scene.statistics.*value_of)(counter.id);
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
    list.push_back(
        {{"name", name}, {"since", format_instant(alarm.since)}, {"message", alarm.message}});
  }
  return list;
}

Json view_status(const Scene& scene) {
  const StateStore& state = scene.state;
  const StateStore::Status status = state.status();
  const Holdings holdings = scene.upkeep.holdings();
  return {{"now", format_instant(scene.clock.now().wall)},
          {"version", HEADWAY_VERSION},
          {"alarms", view_alarms(scene.alarms)},
          {"busy_seconds", scene.statistics.busy_seconds()},
          {"buffers", {{"total", holdings.buffers}, {"in_use", holdings.buffers_in_use}}},
          {"retired", holdings.retired},
          {"state",
           {{"file", state.path()},
            {"format", kStateFormatVersion},
            {"records", status.records},
            {"unsaved", status.unsaved}}}};
}

}  // namespace headway
