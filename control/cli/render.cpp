#include "cli/render.hpp"

#include <nlohmann/json.hpp>

#include "base/text.hpp"
#include "base/time_text.hpp"
#include "cli/table.hpp"
#include "headway/statistics.hpp"

namespace headway {
namespace {

std::string cell(const Json& value) {
  if (value.is_string()) return value.get<std::string>();
  if (value.empty()) return "-";
  if (!value.is_array()) return value.dump();
  std::vector<std::string> parts;
  for (const Json& element : value) parts.push_back(cell(element));
  return joined(parts, " ");
}

/// The cell of an object's field.
std::string cell(const Json& object, const char* key) { return cell(object.at(key)); }

std::string schedule_text(const Json& schedule) {
  std::string text = fmt::format("from {} for {}", cell(schedule, "start"),
                                 format_duration(schedule.at("duration")));
  if (!schedule.at("every").is_null()) text += " every " + format_duration(schedule.at("every"));
  if (!schedule.at("count").is_null()) text += fmt::format(", {} times", cell(schedule, "count"));
  if (!schedule.at("until").is_null()) text += " until " + cell(schedule, "until");
  return text;
}

void add_path(Table& table, const Json& path) {
  const auto add_detail = [&](const std::string& text) { table.add({"", "", "", "  " + text}); };
  const bool from_peer = !path.at("peer").is_null();
  std::string state = path.at("active").get<bool>() ? "active" : cell(path, "reason");
  if (path.at("stale").get<bool>()) state += "; stale, kept until " + cell(path, "stale_until");
  table.add({path.at("name").is_null() ? "#" + cell(path, "discriminator") : cell(path, "name"),
             cell(path, "preference"), cell(path, from_peer ? "peer" : "origin"), state});

  for (const Json& schedule : path.at("schedules")) add_detail(schedule_text(schedule));
  for (const Json& service : path.at("services")) {
    const bool has_ids = !service.at("csci_ids").empty();
    add_detail("service " + cell(service, "cs_id") +
               (has_ids ? " at " + cell(service, "csci_ids") : ""));
  }
  for (const Json& list : path.at("segment_lists")) {
    add_detail(fmt::format("weight {}: {}{}", cell(list, "weight"), cell(list, "segments"),
                           list.at("reason").is_null() ? "" : " (" + cell(list, "reason") + ")"));
    for (const Json& schedule : list.at("schedules")) add_detail("  " + schedule_text(schedule));
  }
}

std::string render_policy(const Json& policy) {
  std::string text =
      fmt::format("color {} endpoint {}", cell(policy, "color"), cell(policy, "endpoint"));
  if (!policy.at("name").is_null()) text += " (" + cell(policy, "name") + ")";
  text += fmt::format(": {}, {} packets", cell(policy, "state"), cell(policy, "packets"));
  if (!policy.at("next_change").is_null()) text += ", next change " + cell(policy, "next_change");
  if (policy.at("paths").empty()) return text + "\n  no candidate paths\n";

  Table table({"PATH", "PREFERENCE", "FROM", "STATE"});
  for (const Json& path : policy.at("paths")) add_path(table, path);
  return text + "\n" + table.render("  ");
}

std::string render_policies(const Json& result) {
  std::vector<std::string> blocks;
  for (const Json& policy : result.at("policies")) blocks.push_back(render_policy(policy));
  return blocks.empty() ? "no policies\n" : joined(blocks, "\n");
}

std::string metrics_text(const Json& metrics) {
  if (metrics.is_null()) return "-";
  const bool has_percent = !metrics.at("available_percent").is_null();
  const std::string available =
      has_percent ? cell(metrics, "available_percent") + "%" : cell(metrics, "available");
  return metrics.at("capability").is_null() ? available
                                            : available + " of " + cell(metrics, "capability");
}

std::string render_services(const Json& result) {
  if (result.at("services").empty()) return "no services\n";
  Table table(
      {"SERVICE", "ENDPOINT", "CSCI-ID", "COLOR", "AVAILABLE", "SHARE", "PACKETS", "STATE"});
  for (const Json& service : result.at("services")) {
    for (const Json& instance : service.at("instances")) {
      const std::string state =
          instance.at("reason").is_null() ? "serving" : cell(instance, "reason");
      table.add({cell(service, "cs_id"), cell(instance, "endpoint"), cell(instance, "csci_id"),
                 cell(instance, "colors"), metrics_text(instance.at("metrics")),
                 fmt::format("{:.1f}%", 100 * instance.at("share").get<double>()),
                 cell(instance, "packets"),
                 service.at("state") == "local" ? "the CS-ID is this host's address" : state});
    }
  }
  return table.render();
}

std::string render_bgp(const Json& result) {
  if (result.at("asn").is_null()) return "BGP is not configured\n";
  Table table({"PEER", "AS", "STATE", "FOR", "UPDATES", "MALFORMED", "PATHS", "STALE", "METRICS",
               "FAMILIES"});
  std::string notes;
  for (const Json& peer : result.at("peers")) {
    table.add({cell(peer, "address"), cell(peer, "asn"), cell(peer, "state"),
               format_duration(peer.at("seconds_in_state")), cell(peer, "updates"),
               cell(peer, "malformed_updates"), cell(peer, "paths"), cell(peer, "stale_paths"),
               cell(peer, "metric_routes"), cell(peer, "families")});
    for (const auto& [key, label] : {std::pair("last_error", "last error"),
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
  if (subject == "services") return render_services(result);
  return subject == "bgp" ? render_bgp(result) : render_counters(result);
}

}  // namespace headway
