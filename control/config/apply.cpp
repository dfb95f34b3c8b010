#include "config/apply.hpp"

#include <algorithm>
#include <map>
#include <memory>
#include <vector>

namespace headway {
namespace {

void apply_neighbors(KernelRib& kernel_rib, const Delta<NeighborConfig>& delta) {
  for (const NeighborConfig* table : delta.set) {
    kernel_rib.configure_neighbor(table->neighbor, table->mac);
  }
  for (const NeighborConfig* table : delta.removed) {
    kernel_rib.configure_neighbor(table->neighbor, std::nullopt);
  }
}

void apply_routes(KernelRib& kernel_rib, std::span<const RouteConfig> wanted,
                  const std::set<Prefix>& changed) {
  std::map<Prefix, std::vector<RouteEntry>> routes;
  for (const Prefix& prefix : changed) {
    std::erase_if(routes[prefix] = kernel_rib.entries(prefix), [](const RouteEntry& entry) {
      return entry.source == RouteEntry::Source::kConfig;
    });
  }
  for (const auto& [prefix, entry] : wanted) {
    if (const auto route = routes.find(prefix); route != routes.end()) {
      route->second.push_back(entry);
    }
  }
  for (auto& [prefix, entries] : routes) kernel_rib.set_entries(prefix, std::move(entries));
}

/// Whether the report gives a value for a shared resource or a site, which other services use too.
bool gives_shared_value(const Metadata& metadata) {
  return !metadata.site_availability.empty() ||
         std::ranges::any_of(metadata.measures, &Measure::resource);
}

void apply_metrics(MetricTable& table, std::span<const MetricConfig> wanted,
                   const std::set<MetricSubject>& changed) {
  std::map<MetricSubject, std::vector<Report>> reports;
  // The latest shared value wins, so those must reach the table in the file's order. This subject
  // has one that has not yet been set.
  const MetricSubject* pending = nullptr;
  for (const MetricConfig& metric : wanted) {
    if (!changed.contains(metric.subject)) continue;
    if (gives_shared_value(metric.metadata)) {
      if (pending != nullptr && *pending != metric.subject) {
        table.set(*pending, Origin::kConfig, reports[*pending]);
      }
      pending = &metric.subject;
    }
    reports[metric.subject].push_back(
        std::make_shared<const MetricReport>(MetricReport{metric.path, metric.metadata, {}, {}}));
  }
  for (const auto& [subject, all] : reports) table.set(subject, Origin::kConfig, all);
  // Removals come last, so that a shared value outlives a move from one subject to another.
  for (const MetricSubject& subject : changed) {
    if (!reports.contains(subject)) table.set(subject, Origin::kConfig, {});
  }
}

void apply_steering(SteeringRib& rib, const Delta<SteerConfig>& delta) {
  for (const SteerConfig* table : delta.set) rib.set(table->prefix, table->rule);
  for (const SteerConfig* table : delta.removed) rib.erase(table->prefix);
}

void apply_flow_rules(FlowRuleTable& flows, std::span<const FlowSteer> wanted) {
  for (const FlowSteer& old : flows.in_order()) flows.erase(old.match, Origin::kConfig);
  for (const FlowSteer& steer : wanted) flows.append(steer, Origin::kConfig);
}

}  // namespace

void apply_difference(Model& model, const Config& wanted, const Difference& difference) {
  apply_neighbors(model.kernel_rib, difference.neighbors);
  apply_routes(model.kernel_rib, wanted.routes, difference.routes);
  for (const auto* policy : difference.policies.set) {
    set_policy(model.policies, policy->first, policy->second, Origin::kConfig);
  }
  for (const auto* policy : difference.policies.removed) {
    set_policy(model.policies, policy->first, {}, Origin::kConfig);
  }
  apply_metrics(model.vrf(kDefaultTable).metrics, wanted.metrics, difference.metrics);
  apply_steering(model.vrf(kDefaultTable).steering, difference.steers);
  if (difference.flow_rules_differ) {
    apply_flow_rules(model.vrf(kDefaultTable).flows, wanted.flow_steers);
  }
  model.cats = wanted.cats;
}

void start_model(Model& model, const Config& config, std::span<const PortInfo> ports) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].ifindex == 0) {
      model.kernel_rib.set_link(static_cast<PortIndex>(i), {ports[i].mac, ports[i].mtu, true});
    }
  }
  const std::vector<PortSettings>& settings = config.dataplane.ports;
  for (std::size_t i = 0; i < settings.size() && has_core_port(settings); ++i) {
    if (settings[i].role == PortSettings::Role::kAccess) {
      model.kernel_rib.set_outside_domain(static_cast<PortIndex>(i));
    }
  }
  apply_difference(model, config, Difference::from_nothing(config));
}

void set_policy(PolicyRib& rib, const PolicyKey& key, const PolicyConfig& policy, Origin origin) {
  std::vector<std::uint32_t> gone;
  for (const Candidate& old : rib.candidates(key)) {
    if (old.origin == origin && !policy.paths.contains(old.discriminator)) {
      gone.push_back(old.discriminator);
    }
  }
  for (const std::uint32_t discriminator : gone) rib.erase(key, origin, discriminator);
  for (const auto& [discriminator, path] : policy.paths) {
    rib.set(key, {.origin = origin,
                  .discriminator = discriminator,
                  .path = std::make_shared<const CandidatePath>(path)});
  }
  rib.set_options(key, origin, policy.options);
}

}  // namespace headway
