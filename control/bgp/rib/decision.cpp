#include "bgp/rib/decision.hpp"

#include <algorithm>
#include <iterator>

namespace headway::bgp {
namespace {

/// How many of a prefix's paths stand ready, for when the better ones do not resolve.
constexpr std::size_t kMaxBgpPaths = 4;

/// Offers `take` the entries, best first, for as long as it returns true.
template <class Take>
void in_order_of_rank(std::span<const RibEntry> entries, Take take) {
  std::vector<const RibEntry*> left;
  std::vector<Rank> ranks;
  for (const RibEntry& entry : entries) {
    left.push_back(&entry);
    // RFC 4724, 4.2: a route that only graceful restart keeps loses no rank.
    ranks.emplace_back(entry.learned->rank).stale = entry.kept_by_schedule_until.has_value();
  }
  while (!left.empty()) {
    const std::size_t best = best_path(ranks);
    if (!take(*left[best])) return;
    left.erase(left.begin() + static_cast<std::ptrdiff_t>(best));
    ranks.erase(ranks.begin() + static_cast<std::ptrdiff_t>(best));
  }
}

void decide_path(const PolicyNlri& nlri, std::span<const RibEntry> entries, PolicyRib& policies) {
  if (entries.empty()) policies.erase(nlri.policy, Origin::kBgp, nlri.distinguisher);
  in_order_of_rank(entries, [&](const RibEntry& best) {
    policies.set(nlri.policy,
                 {Origin::kBgp, best.learned->originator, nlri.distinguisher, best.learned->path,
                  best.peer(), best.is_stale(), best.kept_by_schedule_until});
    return false;
  });
}

std::shared_ptr<const Steering> steering_of(std::span<const RibEntry> entries) {
  const auto is_like_first = [&](const RibEntry& entry) {
    return *entry.learned->steering == *entries.front().learned->steering;
  };
  // Most prefixes of a large table end here, and so share what their UPDATE said.
  if (std::ranges::all_of(entries, is_like_first)) return entries.front().learned->steering;

  Steering steering{Origin::kBgp, {}};
  in_order_of_rank(entries, [&](const RibEntry& entry) {
    const RoutePath& path = entry.learned->steering->paths.front();
    if (std::ranges::count(steering.paths, path) == 0) steering.paths.push_back(path);
    return steering.paths.size() < kMaxBgpPaths;
  });
  return std::make_shared<const Steering>(std::move(steering));
}

/// Two paths that one UPDATE announced share a report.
std::vector<Report> reports_of(std::span<const RibEntry> entries) {
  std::vector<Report> reports;
  std::set<const MetricReport*> seen;
  for (const RibEntry& entry : entries) {
    const Report& report = entry.learned->report;
    if (report && seen.insert(report.get()).second) reports.push_back(report);
  }
  return reports;
}

}  // namespace

void decide(const Nlri& nlri, std::span<const RibEntry> entries, PolicyRib& policies,
            SteeringRib& steering, MetricTable& metrics) {
  if (const auto* path = std::get_if<PolicyNlri>(&nlri)) {
    return decide_path(*path, entries, policies);
  }
  const std::vector<Report> reports = reports_of(entries);
  if (const auto* resource = std::get_if<ResourceId>(&nlri)) {
    return metrics.set(*resource, Origin::kBgp, reports);
  }

  const auto& prefix = std::get<Prefix>(nlri);
  metrics.set(prefix, Origin::kBgp, reports);
  if (entries.empty() || metrics.is_metrics_route(prefix))
    return steering.erase(prefix, Origin::kBgp);
  auto chosen = steering_of(entries);
  const auto is_instance = [](const Report& report) { return report->path.steers(); };
  if (std::ranges::any_of(reports, is_instance)) {
    chosen = std::make_shared<const Steering>(Steering{Origin::kBgp, chosen->paths, prefix});
  }
  steering.set(prefix, std::move(chosen));
}

}  // namespace headway::bgp
