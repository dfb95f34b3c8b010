#include <set>

#include "config/readers.hpp"
#include "config/values.hpp"

namespace headway {
namespace {

Expected<ComputeMetrics::Available> parse_available(std::string_view text) {
  const bool is_percentage = text.ends_with('%');
  const auto value = is_percentage ? number<std::uint32_t>(0, 100)(text.substr(0, text.size() - 1))
                                   : number<std::uint32_t>()(text);
  if (!value) return fail(R"(an amount such as 40, or a percentage from "0%" to "100%")");
  return ComputeMetrics::Available{*value, is_percentage};
}

void read_metric(Section& section, std::set<std::pair<Prefix, IpAddress>>& seen, Config& config,
                 Purpose purpose) {
  auto& [service, content] = config.metrics.emplace_back();
  section.required("service", service, parse_prefix);
  section.required("egress", content.egress, parse_address);
  // A BGP session carries one route for a prefix.
  const IpAddress egress = purpose == Purpose::kAnnounce ? IpAddress{} : content.egress;
  if (section.is_sound() && !seen.emplace(service, egress).second) {
    section.error("service",
                  fmt::format("expected one metric for {}; there is another above", service));
  }
  section.optional("capability", content.metrics.capability, number<std::uint32_t>());
  section.optional("available", content.metrics.available, parse_available);
  if (!section.has("capability") && !section.has("available")) {
    section.error({}, "expected at least one of the keys capability and available");
  }
}

}  // namespace

void read_metrics(Section& root, Config& config, Purpose purpose) {
  std::set<std::pair<Prefix, IpAddress>> metrics;
  root.tables("metric", [&](Section& section) { read_metric(section, metrics, config, purpose); });
}

}  // namespace headway
