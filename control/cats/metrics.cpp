#include "cats/metrics.hpp"

namespace headway {

std::optional<double> ComputeMetrics::weight() const {
  if (!available) return capability;
  if (!available->is_percentage) return available->value;
  // Sites that give only percentages are taken to be of one size.
  return available->value / 100.0 * capability.value_or(100);
}

void MetricStore::set(const Prefix& route, const MetricReport& report) {
  routes_[route].insert_or_assign({report.egress, report.peer}, report);
  changes_.add(route);
}

void MetricStore::set_learned(const Prefix& route, std::span<const MetricReport> learned) {
  if (learned.empty() && routes_.find(route) == nullptr) return;
  auto& reports = routes_[route];
  std::erase_if(reports, [](const auto& entry) { return entry.second.peer.has_value(); });
  for (const MetricReport& report : learned) {
    reports.try_emplace({report.egress, report.peer}, report);
  }
  if (reports.empty()) routes_.erase(route);
  changes_.add(route);
}

const MetricReport* MetricStore::find(const IpAddress& service, const IpAddress& egress) const {
  const MetricReport* found = nullptr;
  routes_.find_covering(Prefix::host(service), [&](const auto& reports) {
    const auto first = reports.lower_bound({egress, std::nullopt});
    if (first != reports.end() && first->second.egress == egress) found = &first->second;
    return found != nullptr;
  });
  return found;
}

}  // namespace headway
