#include "compile/flow_compiler.hpp"

#include <set>

namespace headway {

void FlowCompiler::follow(Instant now) {
  if (!store_.take_change()) return;
  const std::vector<FlowRule> before = std::exchange(rules_, {});
  std::set<Prefix> destinations;
  for (FlowSteer& steer : store_.in_order()) {
    const auto chain = chains_.hold(steer.rule.steering(steer.origin), now);
    if (!chain) continue;
    destinations.insert(steer.match.destination);
    rules_.push_back({std::move(steer), Target(Target::Kind::kChain, *chain)});
  }
  const auto classifier = build_classifier(rules_);
  serial_ = classifier ? classifier->serial : 0;
  publisher_.publish(classifier);

  for (const Prefix& prefix : destinations) table_.set(prefix, Target(Target::Kind::kFlowRules));
  for (const auto& [steer, target] : before) {
    if (!destinations.contains(steer.match.destination)) table_.set(steer.match.destination, {});
    chains_.let_go(steer.rule.steering(steer.origin));
  }
}

}  // namespace headway
