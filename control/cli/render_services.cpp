#include "base/time_text.hpp"
#include "cli/cells.hpp"
#include "cli/render.hpp"
#include "cli/table.hpp"

namespace headway {
namespace {

std::string service_text(const Json& service) {
  if (!service.at("name").is_null()) return cell(service, "name");
  return cell(service, service.at("cs_id").is_null() ? "prefixes" : "cs_id");
}

std::string available_text(const Json& metrics) {
  if (metrics.is_null()) return "-";
  const bool has_percent = !metrics.at("available_percent").is_null();
  const std::string available =
      has_percent ? cell(metrics, "available_percent") + "%" : cell(metrics, "available");
  return metrics.at("capability").is_null() ? available
                                            : available + " of " + cell(metrics, "capability");
}

/// The metrics that have no column, and the source of the latest report.
std::string details_text(const Json& metrics) {
  std::vector<std::string> parts;
  const auto add = [&](const char* key, std::string_view before, std::string_view after = "") {
    if (!metrics.at(key).is_null()) {
      parts.push_back(fmt::format("{} {}{}", before, cell(metrics, key), after));
    }
  };
  add(metrics.at("peer").is_null() ? "origin" : "peer", "from",
      metrics.at("age").is_null() ? "" : fmt::format(" {} ago", duration_cell(metrics, "age")));
  add("resource", "resource");
  add("site", "site",
      metrics.at("site_availability").is_null()
          ? ""
          : " at " + cell(metrics, "site_availability") + "%");
  add("preference", "preference");
  if (!metrics.at("delay").is_null()) {
    parts.push_back(fmt::format("delay {:g} ms", 1000 * metrics.at("delay").get<double>()));
  }
  add("delay_score", "delay score");
  for (const Json& raw : metrics.at("raw")) {
    parts.push_back(fmt::format("{} {} in and {} out in {}", cell(raw, "to_service"),
                                cell(raw, "unit"), cell(raw, "from_service"),
                                duration_cell(raw, "period")));
  }
  return joined(parts, ", ");
}

std::string instance_state(const Json& service, const Json& instance) {
  if (service.at("state") == "local") return "the CS-ID is this host's address";
  if (service.at("state") == "unmapped") return "no packet leads here; add a [[service]]";
  if (service.at("state") == "overridden") return "a [[steer]] wins over its route";
  if (!instance.at("reason").is_null()) return cell(instance, "reason");
  return instance.at("draining").get<bool>() ? "serving, though draining" : "serving";
}

}  // namespace

std::string render_services(const Json& result) {
  if (result.at("services").empty()) return "no services to show\n";
  Table table({"SERVICE", "ENDPOINT", "INSTANCE", "COLOR", "AVAILABLE", "SHARE", "FLOWS", "PACKETS",
               "STATE"});
  for (const Json& service : result.at("services")) {
    if (service.at("instances").empty()) {
      table.add({service_text(service), "-", "-", "-", "-", "-", "-", "-", "no instances"});
    }
    for (const Json& instance : service.at("instances")) {
      const Json& metrics = instance.at("metrics");
      table.add({service_text(service), cell(instance, "endpoint"),
                 cell(instance, instance.at("csci_id").is_null() ? "sid" : "csci_id"),
                 cell(instance, "colors"), available_text(metrics),
                 fmt::format("{:.1f}%", 100 * instance.at("share").get<double>()),
                 cell(instance, "flows"), cell(instance, "packets"),
                 instance_state(service, instance)});
      if (!metrics.is_null()) table.add_note("  metrics " + details_text(metrics));
    }
  }
  return table.render();
}

std::string render_flows(const Json& result) {
  if (result.at("flows").empty()) return "no flows to show\n";
  Table table({"PROTOCOL", "SOURCE", "DESTINATION", "SERVICE", "ENDPOINT", "INSTANCE", "WORKER",
               "IDLES OUT IN"});
  for (const Json& flow : result.at("flows")) {
    table.add({protocol_cell(flow), end_cell(flow, "source", "source_port"),
               end_cell(flow, "destination", "port"), cell(flow, "service"), cell(flow, "endpoint"),
               cell(flow, flow.at("csci_id").is_null() ? "sid" : "csci_id"), cell(flow, "worker"),
               duration_cell(flow, "idles_out_in") + (flow.at("closing") ? ", closing" : "")});
  }
  return table.render();
}

}  // namespace headway
