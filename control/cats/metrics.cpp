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

void MetricStore::erase(const Prefix& route, const IpAddress& egress,
                        const std::optional<IpAddress>& peer) {
  auto& reports = routes_[route];
  if (reports.erase({egress, peer}) != 0) changes_.add(route);
  if (reports.empty()) routes_.erase(route);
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
