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

/// `key` is the field that says which packets each route takes.
std::string render_steering(const char* heading, const char* key, const Json& routes) {
  Table table({heading, "FROM", "NEXT HOP", "COLORS", "SERVICE SID", "MTU", "NOW"});
  for (const Json& route : routes) {
    bool first = true;
    if (route.at("paths").empty()) {
      table.add({cell(route, key), cell(route, "origin"), "-", "-", "-", "-", action_text(route)});
    }
    for (const Json& path : route.at("paths")) {
      table.add({first ? cell(route, key) : "", first ? cell(route, "origin") : "",
                 cell(path, "next_hop"), colors_text(path.at("colors")), cell(path, "service_sid"),
                 first ? cell(route, "mtu") : "", first ? action_text(route) : ""});
      first = false;
    }
  }
  return table.render();
}

std::string render_routes(const Json& result) {
  std::vector<std::string> blocks;
  if (const Json& rules = result.at("flow_rules"); !rules.empty()) {
    blocks.push_back(render_steering("FLOWS, IN THIS ORDER", "match", rules));
  }
  if (const Json& routes = result.at("routes"); !routes.empty()) {
    blocks.push_back(render_steering("PREFIX", "prefix", routes));
  }
  return blocks.empty() ? "no steered prefixes\n" : joined(blocks, "\n");
}

std::string render_sids(const Json& result) {
  Table table({"SID", "BEHAVIOR", "FLAVORS", "LEADS TO", "PACKETS", "STATE"});
  for (const Json& sid : result.at("local_sids")) {
    table.add({cell(sid, "sid"), cell(sid, "behavior"), cell(sid, "flavors"),
               sid.at("port").is_null() ? "-" : cell(sid, "via") + " on " + cell(sid, "port"),
               cell(sid, "packets"),
               sid.at("reason").is_null() ? "up" : "down: " + cell(sid, "reason")});
  }
  for (const Json& sid : result.at("binding_sids")) {
    table.add({cell(sid, "sid"), cell(sid, "behavior"), "-",
               fmt::format("color {} endpoint {}", cell(sid, "color"), cell(sid, "endpoint")), "-",
               cell(sid, "state")});
  }
  const bool has_sids = !result.at("local_sids").empty() || !result.at("binding_sids").empty();
  std::string text = has_sids ? table.render() : "no local SIDs\n";
  if (result.at("sid_blocks").empty()) return text;
  return fmt::format("{}\nclosed to access ports: {}\n", text, cell(result, "sid_blocks"));
}

std::string render_ports(const Json& result) {
  Table table({"PORT", "ROLE", "LINK", "MAC", "MTU", "DEVICE", "DRIVER", "QUEUES", "NODE",
               "OFFLOADS", "RECEIVED BY WORKER"});
  for (const Json& port : result.at("ports")) {
    Json offloads = Json::array();
    if (port.at("rss")) offloads.push_back("rss");
    if (port.at("checksum_offload")) offloads.push_back("checksum");
    const std::string device =
        port.at("vlan").is_null()
            ? cell(port, "device")
            : fmt::format("VLAN {} of {}", cell(port, "vlan"), cell(port, "parent"));
    table.add({cell(port, "name"), cell(port, "role"), port.at("up") ? "up" : "down",
               cell(port, "mac"), cell(port, "mtu"), device.substr(0, device.find(',')),
               cell(port, "driver"), cell(port, "queues"), cell(port, "numa_node"), cell(offloads),
               cell(port, "received_by_worker")});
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
  if (subject == "sids") return render_sids(result);
  if (subject == "ports") return render_ports(result);
  if (subject == "status") return render_status(result);
  if (subject == "services") return render_services(result);
  return subject == "bgp" ? render_bgp(result) : render_counters(result);
}

}  // namespace headway
