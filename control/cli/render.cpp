#include "cli/render.hpp"

#include "base/text.hpp"
#include "base/time_text.hpp"
#include "cli/cells.hpp"
#include "cli/table.hpp"
#include "headway/statistics.hpp"

namespace headway {
namespace {

std::string action_text(const Json& route) {
  const Json& policy = route.at("policy");
  const std::string action = cell(route, "action");
  if (policy.is_null()) {
    if (action == "service") return "to the service's instances";
    if (action == "service_sid") return "to the service SID alone";
    if (action == "unresolved") return "not used: no policy, and no route by a port";
    return action == "plain" ? "routed plainly" : "overridden by this host's own route";
  }
  return fmt::format("{} color {} endpoint {}", action == "drop" ? "dropped by" : "into",
                     cell(policy, "color"), cell(policy, "endpoint"));
}

std::string colors_text(const Json& colors) {
  std::vector<std::string> parts;
  for (const Json& color : colors) {
    const int co = color.at("co");
    parts.push_back(cell(color, "color") + (co == 0 ? "" : fmt::format("(CO={:02b})", co)));
  }
  return parts.empty() ? "-" : joined(parts, " ");
}

std::string render_routes(const Json& result) {
  if (result.at("routes").empty()) return "no steered prefixes\n";
  Table table({"PREFIX", "FROM", "NEXT HOP", "COLORS", "SERVICE SID", "NOW"});
  for (const Json& route : result.at("routes")) {
    bool first = true;
    if (route.at("paths").empty()) {
      table.add({cell(route, "prefix"), cell(route, "origin"), "-", "-", "-", action_text(route)});
    }
    for (const Json& path : route.at("paths")) {
      table.add({first ? cell(route, "prefix") : "", first ? cell(route, "origin") : "",
                 cell(path, "next_hop"), colors_text(path.at("colors")), cell(path, "service_sid"),
                 first ? action_text(route) : ""});
      first = false;
    }
  }
  return table.render();
}

std::string render_status(const Json& result) {
  const Json& state = result.at("state");
  const std::string text =
      fmt::format("time {}\nstate {}: records {}, unsaved changes {}\n\n", cell(result, "now"),
                  cell(state, "file"), cell(state, "records"), cell(state, "unsaved"));
  if (result.at("alarms").empty()) return text + "no alarms\n";
  Table table({"ALARM", "SINCE", "MESSAGE"});
  for (const Json& alarm : result.at("alarms")) {
    table.add({cell(alarm, "name"), cell(alarm, "since"), cell(alarm, "message")});
  }
  return text + table.render();
}

std::string render_bgp(const Json& result) {
  if (result.at("asn").is_null()) return "BGP is not configured\n";
  Table table({"PEER", "AS", "STATE", "FOR", "UPDATES", "MALFORMED", "PATHS", "STALE", "ROUTES",
               "METRICS", "FAMILIES"});
  std::string notes;
  for (const Json& peer : result.at("peers")) {
    table.add({cell(peer, "address"), cell(peer, "asn"), cell(peer, "state"),
               format_duration(peer.at("seconds_in_state")), cell(peer, "updates"),
               cell(peer, "malformed_updates"), cell(peer, "paths"), cell(peer, "stale_paths"),
               cell(peer, "routes"), cell(peer, "metric_routes"), cell(peer, "families")});
    for (const auto& [key, label] :
         {std::pair("note", "note"), std::pair("last_error", "last error"),
          std::pair("last_update_problem", "last UPDATE problem")}) {
      if (!peer.at(key).is_null()) {
        notes += fmt::format("{} {}: {}\n", cell(peer, "address"), label, cell(peer, key));
      }
    }
  }
  return fmt::format("AS {}, router ID {}\n\n{}{}{}", cell(result, "asn"),
                     cell(result, "router_id"), table.render(), notes.empty() ? "" : "\n", notes);
}

std::string render_named(const char* heading, const auto& names, const Json& values) {
  Table table({heading, "PACKETS", "MEANING"});
  for (const auto& counter : names) {
    const std::string name(counter.name);
    table.add({name, cell(values.value(name, Json())), std::string(counter.meaning)});
  }
  return table.render();
}

std::string render_counters(const Json& result) {
  Table ports({"PORT", "ROLE", "LINK", "RECEIVED", "SENT", "MISSED", "SEND ERRORS"});
  for (const Json& port : result.at("ports")) {
    ports.add({cell(port, "name"), cell(port, "role"), port.at("up").get<bool>() ? "up" : "down",
               cell(port, "received"), cell(port, "sent"), cell(port, "missed"),
               cell(port, "send_errors")});
  }
  return fmt::format("{}\n{}\n{}", ports.render(),
                     render_named("EVENT", kEvents, result.at("events")),
                     render_named("DROP", kDrops, result.at("drops")));
}

}  // namespace

std::string render(std::string_view subject, const Json& result) {
  if (subject == "policies") return render_policies(result);
  if (subject == "routes") return render_routes(result);
  if (subject == "status") return render_status(result);
  if (subject == "services") return render_services(result);
  return subject == "bgp" ? render_bgp(result) : render_counters(result);
}

}  // namespace headway
