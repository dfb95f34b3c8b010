// Packet traces and events, as text.
#include "cli/cells.hpp"
#include "cli/render.hpp"
#include "cli/table.hpp"
#include "headway/dataplane/statistics.hpp"

namespace headway {
namespace {

std::string heading_of(const Json& trace) {
  std::string time = cell(trace, "time");
  if (trace.contains("nanoseconds")) {
    time.insert(time.size() - 1,
                fmt::format(".{:06}", trace["nanoseconds"].get<std::uint32_t>() / 1000));
  }
  const Json& packet = trace.at("packet");
  const std::string what =
      packet.is_null() ? "a frame that is not IP"
                       : fmt::format("{} {} > {}, DSCP {}", protocol_cell(packet),
                                     end_cell(packet, "source", "source_port"),
                                     end_cell(packet, "destination", "port"), cell(packet, "dscp"));
  return fmt::format("{} on {}: {}\n", time, cell(trace, "on"), what);
}

std::string verdict_text(const Json& trace) {
  const std::string verdict = cell(trace, "verdict");
  if (!trace.value("diverted", true)) {
    return "not steered: it stays with Linux, and no worker sees it";
  }
  for (const auto& drop : kDrops) {
    if (cell(trace, "drop") != drop.name) continue;
    const bool is_answered = std::ranges::count(trace.at("events"), "icmp_sent") != 0;
    return fmt::format("dropped as {}: {}{}", drop.name, drop.meaning,
                       is_answered ? "; an ICMP error is sent" : "");
  }
  if (verdict == "routed") return "routed plainly";
  if (verdict == "linux") return "handed to Linux";
  if (verdict == "held") {
    const bool for_handover = std::ranges::count(trace.at("events"), "handover_held") != 0;
    return for_handover ? "held for a handover" : "held until its next hop is resolved";
  }
  if (verdict == "probe_reply") return "taken as the reply to a probe";
  if (verdict == "reassembling") return "kept until its other fragments come";
  const bool is_direct = std::ranges::count(trace.at("events"), "service_sid_alone") != 0;
  return verdict + (is_direct ? ", straight to its service SID" : "");
}

std::string carrier_text(const Json& path) {
  if (path.is_null()) return "no path";
  std::vector<std::string> lists;
  for (const Json& list : path.at("segment_lists")) lists.push_back(cell(list));
  return fmt::format("{} ({})", path_cell(path), joined(lists, ", "));
}

std::string event_text(const Json& event) {
  const std::string kind = cell(event, "event");
  if (kind == "switch") {
    return fmt::format("color {} endpoint {}: {} -> {}, by {}", cell(event, "color"),
                       cell(event, "endpoint"), carrier_text(event.at("from")),
                       carrier_text(event.at("to")), cell(event, "cause"));
  }
  if (kind == "probe") {
    return fmt::format("color {} endpoint {}: {}: {}", cell(event, "color"),
                       cell(event, "endpoint"), cell(event, "segments"), probe_cell(event));
  }
  if (kind == "reload") return "changes " + cell(event, "changes");
  if (kind == "lost") return cell(event, "count") + " events, which were not read in time";
  const Json& detail = event.at(kind == "peer" ? "reason" : "message");
  return fmt::format("{} is {}{}", cell(event, kind == "peer" ? "peer" : "name"),
                     cell(event, "state"), detail.is_null() ? "" : ": " + cell(detail));
}

}  // namespace

std::string render_packet_trace(const Json& trace) {
  std::vector<Table::Row> rows;
  for (const Json& step : trace.at("steps")) {
    rows.push_back({(step.at("taken") ? "" : "  not ") + cell(step, "stage"), cell(step, "subject"),
                    cell(step, "outcome")});
  }
  if (!trace.at("segments").is_null()) rows.push_back({"SIDs", cell(trace, "segments"), ""});
  if (const Json& hop = trace.at("next_hop"); !hop.is_null()) {
    rows.push_back({"next hop", cell(hop, "address") + " on " + cell(hop, "port"),
                    hop.at("mac").is_null() ? "not resolved" : cell(hop, "mac")});
    rows.push_back({"MTU", cell(trace, "mtu"), ""});
  }
  rows.push_back({"result", verdict_text(trace), ""});
  Table table(rows.front());
  for (Table::Row& row : std::span(rows).subspan(1)) table.add(std::move(row));
  return heading_of(trace) + table.render("  ");
}

std::string render_event(const Json& event) {
  return fmt::format("{} {:6} {}\n", cell(event, "time"), cell(event, "event"), event_text(event));
}

}  // namespace headway
