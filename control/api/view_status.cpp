// Counters, alarms, and the state on disk.
#include "api/json_values.hpp"
#include "api/views.hpp"

namespace headway {

Json view_counters(std::span<const PortSettings> ports, const Network& network,
                   const Statistics& statistics) {
  Json port_list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    const auto index = static_cast<PortIndex>(i);
    const PortTotals totals = statistics.port(index);
    port_list.push_back({{"name", ports[i].name},
                         {"role", ports[i].role == PortSettings::Role::kCore ? "core" : "access"},
                         {"up", network.link(index).up},
                         {"received", totals.received},
                         {"sent", totals.sent},
                         {"missed", totals.lost.missed},
                         {"send_errors", totals.lost.send_errors}});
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
