#include "daemon/reconfigure.hpp"

#include "daemon/populate.hpp"

namespace headway {
namespace {

/// Puts the file's rules in its order, and those that it no longer has behind them. Returns those.
std::vector<FlowSteer> set_flow_rules(FlowSteeringStore& flows, std::span<const FlowSteer> wanted) {
  std::vector<FlowSteer> gone = flows.in_order();
  std::set<FlowMatch> staying;
  for (const FlowSteer& steer : wanted) {
    flows.append(steer, Origin::kConfig);
    staying.insert(steer.match);
  }
  std::erase_if(gone, [&](const FlowSteer& old) {
    return old.origin != Origin::kConfig || staying.contains(old.match);
  });
  for (const FlowSteer& old : gone) flows.append(old, Origin::kConfig);
  return gone;
}

void add_and_change(Model& model, const Difference& difference) {
  for (const auto& [neighbor, mac] : difference.neighbors.set) {
    model.network.configure_neighbor(neighbor, mac);
  }
  for (const auto& [prefix, entries] : difference.routes.set)
    set_route(model.network, prefix, entries);
  for (const auto& [key, table] : difference.policies.set) set_policy(model, key, table);
  for (const auto& [subject, metrics] : difference.metrics.set)
    set_metrics(model, subject, metrics);
  for (const auto& [prefix, rule] : difference.steers.set) model.steering.set(prefix, rule);
}

}  // namespace

void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now) {
  const auto publish = [&] {
    while (compiler.run(now)) continue;
  };
  add_and_change(model, difference);
  compiler.set_headend(wanted.headend, difference.headers_differ);
  const auto old_rules = difference.flow_rules_differ
                             ? set_flow_rules(model.flows, wanted.flow_steers)
                             : std::vector<FlowSteer>{};
  publish();

  model.cats = wanted.cats;
  if (difference.services_differ || difference.headers_differ) compiler.reconfigure_services();
  compiler.remove_unconfigured_sids();
  for (const FlowSteer& old : old_rules) model.flows.erase(old.match, Origin::kConfig);
  for (const Prefix& prefix : difference.steers.removed) model.steering.erase(prefix);
  for (const MetricSubject& subject : difference.metrics.removed) set_metrics(model, subject, {});
  publish();

  for (const PolicyKey& key : difference.policies.removed) set_policy(model, key, {});
  publish();
  for (const Prefix& prefix : difference.routes.removed) set_route(model.network, prefix, {});
  publish();
  for (const Neighbor& neighbor : difference.neighbors.removed) {
    model.network.configure_neighbor(neighbor, std::nullopt);
  }
  publish();
}

}  // namespace headway
