#include "daemon/reconfigure.hpp"

#include "compile/timeline_builder.hpp"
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

/// Whether the table has a path that is valid now.
bool carries(const PolicyTable& table, const Network& network, const Headend& headend,
             Instant now) {
  const auto resolve = [&](const Ipv6Address& sid) {
    return network.resolve(IpAddress::of(sid)).map([](const auto&) { return Slot{}; });
  };
  const auto any_binding = [](const Ipv6Address&) { return Expected<>{}; };
  const auto timeline =
      build_timeline(candidates_of(table), headend, {}, resolve, any_binding, now);
  return timeline->at(now).path != nullptr;
}

}  // namespace

void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now) {
  for (const auto& [neighbor, mac] : difference.neighbors.set) {
    model.network.configure_neighbor(neighbor, mac);
  }
  for (const auto& [prefix, entries] : difference.routes.set) {
    set_route(model.network, prefix, entries);
  }
  // A policy that is about to lose its path changes only once its traffic has moved off it.
  std::vector<PolicyKey> closing;
  for (const auto& [key, table] : difference.policies.set) {
    if (model.policies.candidates(key).empty() ||
        carries(table, model.network, wanted.headend, now)) {
      set_policy(model, key, table);
    } else {
      closing.push_back(key);
    }
  }
  for (const auto& [subject, metrics] : difference.metrics.set) {
    set_metrics(model, subject, metrics);
  }
  for (const auto& [prefix, rule] : difference.steers.set) model.steering.set(prefix, rule);
  compiler.set_headend(wanted.headend, difference.headers_differ);
  const auto old_rules = difference.flow_rules_differ
                             ? set_flow_rules(model.flows, wanted.flow_steers)
                             : std::vector<FlowSteer>{};
  compiler.settle(now);

  model.cats = wanted.cats;
  if (difference.services_differ || difference.headers_differ) compiler.reconfigure_services();
  compiler.remove_unconfigured_sids();
  for (const FlowSteer& old : old_rules) model.flows.erase(old.match, Origin::kConfig);
  for (const Prefix& prefix : difference.steers.removed) model.steering.erase(prefix);
  for (const MetricSubject& subject : difference.metrics.removed) set_metrics(model, subject, {});
  compiler.settle(now);

  for (const PolicyKey& key : closing) set_policy(model, key, difference.policies.set.at(key));
  for (const PolicyKey& key : difference.policies.removed) set_policy(model, key, {});
  compiler.settle(now);
  for (const Prefix& prefix : difference.routes.removed) set_route(model.network, prefix, {});
  compiler.settle(now);
  for (const Neighbor& neighbor : difference.neighbors.removed) {
    model.network.configure_neighbor(neighbor, std::nullopt);
  }
  compiler.settle(now);
}

}  // namespace headway
