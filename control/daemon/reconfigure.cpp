#include "daemon/reconfigure.hpp"

#include <algorithm>

#include "config/populate.hpp"

namespace headway {
namespace {

void set_flow_rules(FlowRuleTable& flows, std::span<const FlowSteer> wanted) {
  for (const FlowSteer& old : flows.in_order()) flows.erase(old.match, Origin::kConfig);
  for (const FlowSteer& steer : wanted) flows.append(steer, Origin::kConfig);
}

void edit(Model& model, const Config& wanted, const Difference& difference) {
  for (const auto& [neighbor, mac] : difference.neighbors.set) {
    model.kernel_rib.configure_neighbor(neighbor, mac);
  }
  for (const Neighbor& neighbor : difference.neighbors.removed) {
    model.kernel_rib.configure_neighbor(neighbor, std::nullopt);
  }
  for (const auto& [prefix, entries] : difference.routes.set) {
    set_route(model.kernel_rib, prefix, entries);
  }
  for (const Prefix& prefix : difference.routes.removed) set_route(model.kernel_rib, prefix, {});
  for (const auto& [key, table] : difference.policies.set) set_policy(model, key, table);
  for (const PolicyKey& key : difference.policies.removed) set_policy(model, key, {});
  for (const auto& [subject, metrics] : difference.metrics.set) {
    set_metrics(model, subject, metrics);
  }
  for (const MetricSubject& subject : difference.metrics.removed) set_metrics(model, subject, {});
  for (const auto& [prefix, rule] : difference.steers.set) model.steering.set(prefix, rule);
  for (const Prefix& prefix : difference.steers.removed) model.steering.erase(prefix);
  if (difference.flow_rules_differ) set_flow_rules(model.flows, wanted.flow_steers);
  model.cats = wanted.cats;
}

}  // namespace

void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now, const ResolveGateways& resolve) {
  compiler.begin_transaction();
  edit(model, wanted, difference);
  compiler.set_headend(wanted.headend, difference.headers_differ);
  if (difference.services_differ || difference.headers_differ) compiler.reconfigure_services();
  // A policy that succeeds another has to be waiting for their Binding SID when that is given up.
  const auto has_binding_sid = [](const auto& path) { return !path.second.binding_sids.empty(); };
  for (const auto& [key, table] : difference.policies.set) {
    if (std::ranges::any_of(table.paths, has_binding_sid)) compiler.follow_policy(key, now);
  }
  while (compiler.run(now)) continue;

  // Under load, more packets would come for a new gateway than can wait for its answer.
  std::vector<Neighbor> gateways;
  while (const auto gateway = compiler.next_hops().gateways_to_check().take()) {
    gateways.push_back(*gateway);
  }
  resolve(std::move(gateways));
  while (compiler.run(now)) continue;
  compiler.commit_transaction();
}

}  // namespace headway
