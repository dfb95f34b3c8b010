#include "cli/render.hpp"

#include "base/text.hpp"
#include "base/time_text.hpp"
#include "cli/cells.hpp"
#include "cli/table.hpp"
#include "headway/dataplane/statistics.hpp"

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
               duration_cell(peer, "seconds_in_state"), cell(peer, "updates"),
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

/// `rates` are those of `show counters --watch`, and may be null.
void add_rate(Table::Row& row, const Json& rates, const std::string& key) {
  if (!rates.is_null()) {
    row.push_back(rates.contains(key) ? fmt::format("{:.0f}", rates[key].get<double>()) : "-");
  }
}

std::string render_named(const char* heading, const auto& names, const Json& values,
                         const Json& rates) {
  Table table(rates.is_null() ? Table::Row{heading, "PACKETS", "MEANING"}
                              : Table::Row{heading, "PACKETS", "A SECOND", "MEANING"});
  for (const auto& counter : names) {
    const std::string name(counter.name);
    if (!values.contains(name)) continue;
    Table::Row row = {name, cell(values[name])};
    add_rate(row, rates, name);
    row.emplace_back(counter.meaning);
    table.add(std::move(row));
  }
  return table.render();
}

std::string render_counters(const Json& result) {
  const Json rates = result.value("rates", Json());
  Table::Row headings = {"PORT", "ROLE", "LINK", "RECEIVED", "SENT", "MISSED", "SEND ERRORS"};
  if (!rates.is_null()) headings.insert(headings.end(), {"IN A SECOND", "OUT A SECOND"});
  Table ports(headings);
  for (const Json& port : result.at("ports")) {
    Table::Row row = {cell(port, "name"),       cell(port, "role"), port.at("up") ? "up" : "down",
                      cell(port, "received"),   cell(port, "sent"), cell(port, "missed"),
                      cell(port, "send_errors")};
    add_rate(row, rates, cell(port, "name") + " received");
    add_rate(row, rates, cell(port, "name") + " sent");
    ports.add(std::move(row));
  }
  std::vector<std::string> blocks;
  if (!result.at("ports").empty()) blocks.push_back(ports.render());
  if (const Json& events = result.at("events"); !events.empty()) {
    blocks.push_back(render_named("EVENT", kEvents, events, rates));
  }
  if (const Json& drops = result.at("drops"); !drops.empty()) {
    blocks.push_back(render_named("DROP", kDrops, drops, rates));
  }
  return blocks.empty() ? "no such counters\n" : joined(blocks, "\n");
}

std::string render_reload(const Json& result) {
  std::string text;
  for (const Json& change : result.at("changes")) {
    text += fmt::format("{:6} {}", cell(change, "action"), cell(change, "what"));
    if (!change.at("which").is_null()) text += " " + cell(change, "which");
    if (change.at("resets_session")) text += " (resets its session)";
    text += change.at("needs_restart") ? " (needs a restart)\n" : "\n";
  }
  if (text.empty()) return "no changes\n";
  if (result.at("needs_restart")) return text + "a reload would be refused: this takes a restart\n";
  return text + (result.at("applied") ? "reloaded\n" : "a dry run: nothing is changed\n");
}

}  // namespace

std::string render(std::string_view method, const Json& result) {
  static const std::map<std::string_view, std::string (*)(const Json&)> kRenderers = {
      {"show.policies", render_policies}, {"show.routes", render_routes},
      {"show.sids", render_sids},         {"show.ports", render_ports},
      {"show.status", render_status},     {"show.services", render_services},
      {"show.flows", render_flows},       {"show.bgp", render_bgp},
      {"show.counters", render_counters}, {"explain", render_packet_trace},
      {"reload", render_reload}};
  const auto renderer = kRenderers.find(method);
  return renderer != kRenderers.end() ? renderer->second(result) : "";
}

}  // namespace headway
