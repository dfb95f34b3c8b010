#include <charconv>
#include <cmath>
#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {
namespace {

Expected<Measure> parse_available(std::string_view text) {
  const bool is_percentage = text.ends_with('%');
  const auto value = is_percentage ? number<std::uint32_t>(0, 100)(text.substr(0, text.size() - 1))
                                   : number<std::uint32_t>()(text);
  if (!value) return fail(R"(an amount such as 40, or a percentage from "0%" to "100%")");
  return Measure{Measure::Kind::kAvailable, *value, is_percentage};
}

Expected<Delay> parse_delay(std::string_view text) {
  constexpr double kHour = 3.6e9;
  double amount = -1;
  const std::string unit =
      lower_case({std::from_chars(text.begin(), text.end(), amount).ptr, text.end()});
  for (const auto& [name, microseconds] : {std::pair("us", 1.0), {"ms", 1e3}, {"s", 1e6}}) {
    if (unit == name && amount >= 0 && amount * microseconds <= kHour) {
      return Delay{false, static_cast<std::uint64_t>(std::llround(amount * microseconds))};
    }
  }
  return fail(R"(a time of up to an hour with its unit, such as "250us", "20ms" or "1.5s")");
}

void read_measures(Section& section, std::uint32_t resource, MetricConfig& metric) {
  std::optional<std::uint32_t> capability;
  std::optional<Measure> available;
  section.optional("metric_type", metric.metric_type, number<std::uint8_t>(0, 15));
  section.optional("capability", capability, number<std::uint32_t>());
  section.optional("available", available, parse_available);

  std::vector<Measure>& measures = metric.metadata.measures;
  if (capability) measures.push_back({Measure::Kind::kCapability, *capability});
  if (available) measures.push_back(*available);
  for (Measure& measure : measures) {
    measure.metric_type = metric.metric_type;
    measure.resource = resource;
  }
}

void read_raw(Section& section, Metadata& metadata) {
  RawMeasurement raw;
  section.optional("raw_period", raw.period, whole_duration(1s, from_seconds(UINT32_MAX)));
  if (!section.has("raw_period")) {
    for (const auto* key : {"raw_to_service", "raw_from_service", "raw_unit"}) {
      section.refuse(key, "expected only together with raw_period");
    }
    return;
  }
  section.optional("raw_to_service", raw.to_service, number<std::uint32_t>());
  section.optional("raw_from_service", raw.from_service, number<std::uint32_t>());
  section.optional("raw_unit", raw.in_bytes, one_of<bool>({{"packets", false}, {"bytes", true}}));
  metadata.raw = {raw};
}

void read_service_values(Section& section, RoutePath& path, Metadata& metadata) {
  section.optional("service_sid", path.service_sid, parse_ipv6_address);
  read_colors(section, path);
  section.optional("preference", metadata.preference, number<std::uint32_t>(1));
  section.optional("delay", metadata.delay, parse_delay);
  if (std::uint8_t score = 0;
      section.optional("delay_score", score, number<std::uint8_t>(0, 100))) {
    if (section.has("delay")) {
      section.error("delay_score", "expected delay or delay_score, not both");
    }
    metadata.delay = {true, score};
  }
  read_raw(section, metadata);
}

}  // namespace

MetricConfig read_metric(Section& section, const bgp::Settings* receiver) {
  MetricConfig metric;
  RoutePath& path = metric.path;
  Metadata& metadata = metric.metadata;
  std::optional<Prefix> service;
  std::optional<std::uint16_t> site;
  std::uint32_t resource = 0;
  section.optional("service", service, parse_prefix);
  section.required("egress", path.endpoint, parse_address);
  section.optional("site", site, number<std::uint16_t>());
  section.optional("resource", resource, number<std::uint32_t>(1));
  read_measures(section, resource, metric);

  if (std::uint8_t percent = 0; section.optional("site_availability", percent, parse_percent)) {
    if (!section.has("site")) {
      section.error("site_availability", "expected only together with site");
    }
    metadata.site_availability[site.value_or(0)] = percent;
  }
  if (section.optional("as_scope", metadata.as_scope, number<std::uint32_t>(1)) &&
      receiver != nullptr && !receiver->is_in_scope(metadata.as_scope.value_or(0))) {
    section.error("as_scope", "expected the headend's own AS, or one of bgp.domain_asns");
  }

  if (section.has("service")) {
    metric.subject = service.value_or(Prefix{});
    metadata.site = site;
    read_service_values(section, path, metadata);
  } else if (section.has("resource") || section.has("site")) {
    metric.subject = ResourceId{path.endpoint.family, site.value_or(0), resource};
    for (const auto* key :
         {"service_sid", "color", "preference", "delay", "delay_score", "raw_period"}) {
      section.refuse(key, "expected only together with service");
    }
  } else {
    section.error("service", "missing; expected a service, a resource or a site");
    read_service_values(section, path, metadata);
  }
  return metric;
}

void require_metric_values(Section& section, const Metadata& metadata) {
  if (!section.is_sound()) return;
  const bool has_measure = !metadata.measures.empty();
  if (!has_measure && (section.has("resource") || section.has("metric_type"))) {
    section.error({}, "expected capability or available, with resource or metric_type");
  } else if (has_measure && !section.has("service") && !section.has("resource")) {
    section.error({}, "expected service or resource, to say what is measured");
  } else if (metadata == Metadata{}) {
    section.error({}, "expected at least one metric, such as capability or available");
  }
}

void read_metrics(Section& root, std::vector<MetricConfig>& metrics,
                  const bgp::Settings* receiver) {
  std::set<std::string> seen;
  root.tables("metric", [&](Section& section) {
    const MetricConfig& metric = metrics.emplace_back(read_metric(section, receiver));
    require_metric_values(section, metric.metadata);
    const std::string name = name_of_report(metric.subject, metric.path, metric.metric_type);
    if (section.is_sound() && !seen.insert(name).second) {
      section.error("service",
                    fmt::format("expected one metric for {}; there is another above", name));
    }
  });
}

}  // namespace headway
