#include "api/rpc/json_values.hpp"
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

const char* why_no_new_flows(const FoundInstance& found, const Pool& pool, const Instance& instance,
                             Instance::State state) {
  if (!found.resolved) return "unresolved: its CSCI-ID is not a SID, and has no mapping";
  if (pool.tier == Pool::Tier::kDown) return "its site is down";
  if (instance.paths.empty()) return "no policy or route leads to it";
  if (state == Instance::State::kClosed) return "its path is not active";
  if (state == Instance::State::kDraining) return "draining: its path is about to close";
  if (pool.tier == Pool::Tier::kFull) return "no resource available";
  if (pool.tier == Pool::Tier::kNoMetrics) return "no metrics, unlike another instance";
  return "another instance is better";
}

class ServiceView {
 public:
  ServiceView(const CompiledService& compiled, const Model& model, const Statistics& statistics,
              const FlowCensus& census, Instant now)
      : compiled_(compiled),
        settings_(*compiled.settings),
        model_(model),
        statistics_(statistics),
        census_(census),
        now_(now),
        shares_(shares_of(*compiled.service, now)) {}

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
        {"drain", to_seconds(options.flows.drain)},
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
    if (const auto steering = model_.steering.find(first);
        !compiled_.is_in_table && (!steering || !steering->service)) {
      return "overridden";
    }
    return shares_.empty() ? "down" : "up";
  }

  Json describe_instance(const InstanceId& id, const CompiledService::Place& place) const {
    constexpr std::array kSources = {"policy", "route", "config"};
    const FoundInstance& found = compiled_.found.instances.at(id);
    const Pool& pool = compiled_.service->pools[place.pool];
    const Instance& instance = *std::ranges::find(pool.instances, place.tag, &Instance::tag);
    const auto state = instance.state(now_, settings_.options.flows.drain);
    const auto share = shares_.find(place.tag);
    const auto flows = census_.flows.find(place.tag);
    const Traffic traffic = statistics_.traffic(SlotKind::kInstance, instance.slot);
    const Report& report = found.report;
    return {
        {"endpoint", id.egress},
        {"csci_id", found.source == FoundInstance::Source::kPolicy ? or_null(id.csci_id) : Json()},
        {"sid", or_null(found.sid)},
        {"source", kSources.at(static_cast<std::size_t>(found.source))},
        {"colors", found.colors},
        {"live", state != Instance::State::kClosed && pool.tier != Pool::Tier::kDown},
        {"draining", state == Instance::State::kDraining},
        {"share", share != shares_.end() ? share->second : 0.0},
        {"reason",
         share != shares_.end() ? Json() : Json(why_no_new_flows(found, pool, instance, state))},
        {"metrics",
         report ? view_metrics(*report,
                               model_.metrics.resolve(*report, settings_.options.metric_type), now_)
                : Json()},
        {"flows", flows != census_.flows.end() ? flows->second : 0},
        {"packets", traffic.packets},
        {"bytes", traffic.bytes}};
  }

  const CompiledService& compiled_;
  const ServiceSettings& settings_;
  const Model& model_;
  const Statistics& statistics_;
  const FlowCensus& census_;
  Instant now_;
  std::map<std::uint32_t, double> shares_;
};

}  // namespace

Json view_service(const CompiledService& service, const ShowContext& context,
                  const FlowCensus& census, Instant now) {
  return ServiceView(service, context.model, context.statistics, census, now).describe();
}

NextItem list_services(const ShowContext& context, const ServiceQuery& query, Now now) {
  return [&context, query, now, census = FlowCensus{.steady_time = now.steady},
          cursor = std::optional<Prefix>()]() mutable -> Json {
    const auto& all = context.compiler.services().services();
    if (!all.empty() && context.statistics.count_flows(census)) return false;
    const auto* next = advance(all, cursor);
    if (next == nullptr) return nullptr;
    if (!query.matches(*next->second.settings)) return false;
    return view_service(next->second, context, census, now.wall);
  };
}

}  // namespace headway
