// What a policy shows of its guard times and its probes.
#include "api/rpc/json_values.hpp"
#include "api/show/views.hpp"

namespace headway {

Json view_handover(const HandoverOptions& handover) {
  return {{"delay", seconds_of(handover.delay.value_or(0s))},
          {"margin", seconds_of(handover.margin.value_or(0s))},
          {"hold", seconds_of(handover.hold.value_or(0s))}};
}

Json view_doubts(Doubts doubts) {
  Json names = Json::array();
  if (doubts.in_guard) names.push_back("guard_time");
  if (doubts.unanswered) names.push_back("unanswered");
  if (doubts.silent_gateway) names.push_back("silent_gateway");
  if (doubts.default_route) names.push_back("default_route");
  return names;
}

Json view_probe(const Probe& probe, ProbeState state) {
  const ProbeRecord& record = *probe.record;
  const auto round_trip = record.round_trip();
  const auto if_timed = [&](std::chrono::nanoseconds time) {
    return round_trip ? seconds_of(std::chrono::round<std::chrono::microseconds>(time)) : Json();
  };
  return {{"mode", name_of(probe.settings.mode)},
          {"interval", seconds_of(probe.settings.interval)},
          {"misses", probe.settings.misses},
          {"state", name_of(state)},
          {"round_trip", if_timed(round_trip.value_or(0ns))},
          {"jitter", if_timed(record.jitter())},
          {"sent", record.sent.value()},
          {"received", record.received.value()},
          {"lost", record.lost.value()},
          {"times_dead", record.deaths.value()}};
}

}  // namespace headway
