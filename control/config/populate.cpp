#include "config/populate.hpp"

namespace headway {

void add_policies(Model& model, const Config& config, Origin origin) {
  for (const auto& [prefix, rule] : config.steers) model.steering.set(prefix, rule, origin);
  for (const FlowSteer& steer : config.flow_steers) model.flows.append(steer, origin);
  for (const auto& [key, options] : config.policies) {
    model.policies.set_options(key, origin, options);
  }
  for (const auto& [id, content] : config.paths) {
    model.policies.set(id.policy, {.origin = origin,
                                   .discriminator = id.distinguisher,
                                   .path = std::make_shared<const CandidatePath>(content.path)});
  }
}

void set_policy(Model& model, const PolicyKey& key, const PolicyTable& table) {
  std::vector<std::uint32_t> gone;
  for (const Candidate& old : model.policies.candidates(key)) {
    if (old.origin == Origin::kConfig && !table.paths.contains(old.discriminator)) {
      gone.push_back(old.discriminator);
    }
  }
  for (const std::uint32_t path : gone) model.policies.erase(key, Origin::kConfig, path);
  for (const auto& [discriminator, path] : table.paths) {
    model.policies.set(
        key, {.discriminator = discriminator, .path = std::make_shared<const CandidatePath>(path)});
  }
  model.policies.set_options(key, Origin::kConfig, table.options);
}

void set_metrics(Model& model, const MetricSubject& subject,
                 std::span<const bgp::MetricAdvertisement> metrics) {
  std::vector<Report> reports;
  for (const bgp::MetricAdvertisement& metric : metrics) {
    reports.push_back(
        std::make_shared<const MetricReport>(MetricReport{metric.path, metric.metadata, {}, {}}));
  }
  model.metrics.set(subject, Origin::kConfig, reports);
}

void set_route(KernelRib& kernel_rib, const Prefix& prefix, const std::set<RouteEntry>& entries) {
  std::vector<RouteEntry> all = kernel_rib.entries(prefix);
  std::erase_if(
      all, [](const RouteEntry& entry) { return entry.source == RouteEntry::Source::kConfig; });
  all.insert(all.end(), entries.begin(), entries.end());
  kernel_rib.set_entries(prefix, std::move(all));
}

void populate(Model& model, const Config& config, std::span<const PortInfo> ports) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].ifindex == 0) {
      model.kernel_rib.set_link(static_cast<PortIndex>(i), {ports[i].mac, ports[i].mtu, true});
    }
  }
  for (const auto& [prefix, entry] : config.routes) {
    std::vector<RouteEntry> entries = model.kernel_rib.entries(prefix);
    entries.push_back(entry);
    model.kernel_rib.set_entries(prefix, std::move(entries));
  }
  for (const auto& [neighbor, mac] : config.neighbors) {
    model.kernel_rib.configure_neighbor(neighbor, mac);
  }
  add_policies(model, config, Origin::kConfig);
  std::map<MetricSubject, std::vector<Report>> reports;
  for (const MetricConfig& metric : config.metrics) {
    reports[metric.subject].push_back(std::make_shared<const MetricReport>(
        MetricReport{metric.content.path, metric.content.metadata, {}, {}}));
    model.metrics.set(metric.subject, Origin::kConfig, reports[metric.subject]);
  }
}

}  // namespace headway
