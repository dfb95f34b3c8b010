#include "daemon/populate.hpp"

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

void populate(Model& model, const Config& config, std::span<const PortInfo> ports) {
  for (std::size_t i = 0; i < ports.size(); ++i) {
    if (ports[i].ifindex == 0) {
      model.network.set_link(static_cast<PortIndex>(i), {ports[i].mac, ports[i].mtu, true});
    }
  }
  for (const auto& [prefix, entry] : config.routes) {
    std::vector<RouteEntry> entries = model.network.entries(prefix);
    entries.push_back(entry);
    model.network.set_entries(prefix, std::move(entries));
  }
  for (const auto& [neighbor, mac] : config.neighbors) {
    model.network.configure_neighbor(neighbor, mac);
  }
  add_policies(model, config, Origin::kConfig);
  std::map<MetricSubject, std::vector<Report>> reports;
  for (const MetricConfig& metric : config.metrics) {
    reports[metric.subject].push_back(std::make_shared<const MetricReport>(
        MetricReport{metric.content.way, metric.content.metadata, {}, {}}));
    model.metrics.set(metric.subject, Origin::kConfig, reports[metric.subject]);
  }
}

}  // namespace headway
