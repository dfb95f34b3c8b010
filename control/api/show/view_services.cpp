#include "api/rpc/json_values.hpp"
#include "api/show/labels.hpp"
#include "api/show/views.hpp"

namespace headway {
namespace {

Json view_raw(const Metadata& metadata) {
  Json list = Json::array();
  for (const RawMeasurement& raw : metadata.raw) {
    list.push_back({{"unit", raw.in_bytes ? "bytes" : "packets"},
                    {"period", to_seconds(raw.period)},
                    {"to_service", raw.to_service},
                    {"from_service", raw.from_service}});
  }
  return list;
}

Json view_metrics(const MetricReport& report, const Metrics& metrics, Instant now) {
  const Metadata& metadata = report.metadata;
  const auto& [capability, available, site, site_availability, source] = metrics;
  const auto& delay = metadata.delay;
  const auto value_if = [](bool condition, const auto& value) {
    return condition ? Json(value) : Json();
  };
  const Measure free = available.value_or(Measure{});
  const std::uint32_t resource =
      free.resource != 0 ? free.resource : capability.value_or(Measure{}).resource;
  std::set<int> metric_types;
  for (const Measure& measure : metadata.measures) metric_types.insert(measure.metric_type);
  return {
      {"capability", capability ? Json(capability->value) : Json()},
      {"available", value_if(available && !free.is_percentage, free.value)},
      {"available_percent", value_if(free.is_percentage, free.value)},
      {"weight", or_null(metrics.weight())},
      {"metric_types", metric_types},
      {"resource", value_if(resource != 0, resource)},
      {"site", or_null(site)},
      {"site_availability", or_null(site_availability)},
      {"preference", or_null(metadata.preference)},
      {"delay", delay && !delay->is_score ? Json(static_cast<double>(delay->value) / 1e6) : Json()},
      {"delay_score", delay && delay->is_score ? Json(delay->value) : Json()},
      {"as_scope", or_null(metadata.as_scope)},
      {"raw", view_raw(metadata)},
      {"origin", source.origin},
      {"peer", or_null(source.peer)},
      {"age", value_if(source.origin != Origin::kConfig,
                       to_seconds(now - std::min(now, source.received)))}};
}

class ServiceView {
 public:
  ServiceView(const CompiledService& compiled, const Model& model, const Statistics& statistics,
              const FlowScan& scan, Instant now)
      : compiled_(compiled),
        settings_(*compiled.settings),
        model_(model),
        statistics_(statistics),
        scan_(scan),
        now_(now),
        status_(*compiled.service, now) {}

  Json describe() const {
    Json instances = Json::array();
    for (const auto& [id, place] : compiled_.places) {
      instances.push_back(describe_instance(id, place));
    }
    Json ports = Json::array();
    for (const auto& [first, last] : settings_.match.ports) {
      ports.push_back({{"first", first}, {"last", last}});
    }
    const Prefix& key = settings_.key;
    const ServiceOptions& options = settings_.options;
    return {
        {"cs_id", key == Prefix::host(key.address) ? Json(key.address) : Json()},
        {"name", or_null(settings_.name)},
        {"prefixes", settings_.prefixes},
        {"protocol", or_null(settings_.match.protocol)},
        {"ports", std::move(ports)},
        {"state", state()},
        {"mode", options.mode == ServiceOptions::Mode::kBest ? "best" : "weighted"},
        {"affinity", options.flows.key == AffinitySettings::Key::kSource ? "source" : "5-tuple"},
        {"drain", seconds_of(options.flows.drain)},
        {"no_instance", options.flows.drop_without_instance ? "drop" : "steer"},
        {"metric_type", options.metric_type},
        {"settling", compiled_.weighting.due().has_value()},
        {"instances", std::move(instances)}};
  }

 private:
  const char* state() const {
    const Prefix& first = settings_.prefixes.front();
    if (first == Prefix::host(first.address)) {
      if (is_local(model_.kernel_rib.lookup(first.address))) return "local";
      if (!is_routable(first.address)) return "unmapped";
    }
    if (const auto steering = model_.vrf(kDefaultTable).steering.find(first);
        !compiled_.is_in_table && (!steering || !steering->service)) {
      return "overridden";
    }
    return status_.is_up() ? "up" : "down";
  }

  Json describe_instance(const InstanceId& id, const CompiledService::Place& place) const {
    constexpr std::array kSources = {"policy", "route", "config"};
    const FoundInstance& found = compiled_.found.instances.at(id);
    const InstanceStatus& status = status_.of(place);
    const auto flows = scan_.flows.find(place.tag);
    const Traffic traffic = statistics_.traffic(SlotKind::kInstance, place.slot->slot());
    const Report& report = found.report;
    return {{"endpoint", id.egress},
            {"csci_id", or_null(csci_id_of(id, found))},
            {"sid", or_null(found.sid)},
            {"source", kSources.at(static_cast<std::size_t>(found.source))},
            {"colors", found.colors},
            {"live", status.is_live},
            {"draining", status.is_draining},
            {"share", status.share},
            {"reason", or_null(reason_of(status, found))},
            {"metrics",
             report ? view_metrics(*report,
                                   model_.vrf(kDefaultTable)
                                       .metrics.resolve(*report, settings_.options.metric_type),
                                   now_)
                    : Json()},
            {"flows", flows != scan_.flows.end() ? flows->second : 0},
            {"packets", traffic.packets},
            {"bytes", traffic.bytes}};
  }

  const CompiledService& compiled_;
  const ServiceSettings& settings_;
  const Model& model_;
  const Statistics& statistics_;
  const FlowScan& scan_;
  Instant now_;
  ServiceStatus status_;
};

}  // namespace

NextItem list_services(const ShowContext& context, const ServiceQuery& query, Now now) {
  return [&context, query, now, scan = FlowScan{.steady_time = now.steady},
          cursor = std::optional<Prefix>()]() mutable -> Json {
    const auto& all = context.compiler.vrf(kDefaultTable).services().services();
    if (!all.empty() && context.statistics.count_flows(scan)) return false;
    const auto* next = advance(all, cursor);
    if (next == nullptr) return nullptr;
    if (!query.matches(*next->second.settings)) return false;
    return ServiceView(next->second, context.model, context.statistics, scan, now.wall).describe();
  };
}

}  // namespace headway
