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

Json view_ports(std::span<const PortSettings> settings, std::span<const PortInfo> ports,
                const Network& network, const Statistics& statistics) {
  Json list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    const Link& link = network.link(static_cast<PortIndex>(i));
    const PortTotals totals = statistics.port(static_cast<PortIndex>(i));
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

Json view_counters(std::span<const PortSettings> ports, const Network& network,
                   const Statistics& statistics) {
  Json port_list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    const auto index = static_cast<PortIndex>(i);
    port_list.push_back(view_port(ports[i], network.link(index), statistics.port(index)));
  }
  Json events;
  for (const auto& event : kEvents) events[std::string(event.name)] = statistics.events(event.id);
  Json drops;
  for (const auto& drop : kDrops) drops[std::string(drop.name)] = statistics.drops(drop.id);
  return {
      {"ports", std::move(port_list)}, {"events", std::move(events)}, {"drops", std::move(drops)}};
}

Json view_alarms(const Alarms& alarms) {
  Json list = Json::array();
  for (const auto& [name, alarm] : alarms.active()) {
    list.push_back(
        {{"name", name}, {"since", format_instant(alarm.since)}, {"message", alarm.message}});
  }
  return list;
}

Json view_status(const Alarms& alarms, const StateStore& state, Instant now) {
  const StateStore::Status status = state.status();
  return {{"now", format_instant(now)},
          {"alarms", view_alarms(alarms)},
          {"state",
           {{"file", state.path()},
            {"format", kStateFormatVersion},
            {"records", status.records},
            {"unsaved", status.unsaved}}}};
}

}  // namespace headway
