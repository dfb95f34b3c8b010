#include "compile/fib/flow_compiler.hpp"

#include <set>

namespace headway {

void FlowCompiler::compile_if_changed(Instant now) {
  if (!vrf_.flows.take_change()) return;
  const std::vector<FlowRule> before = std::exchange(rules_, {});
  std::set<Prefix> destinations;
  for (FlowSteer& steer : vrf_.flows.in_order()) {
    const auto path_list = path_lists_.hold(steer.rule.steering(steer.origin), now);
    if (!path_list) continue;
    destinations.insert(steer.match.destination);
    rules_.push_back({std::move(steer), FibResult(FibResult::Kind::kPathList, *path_list)});
  }
  const auto classifier = build_classifier(rules_);
  serial_ = classifier ? classifier->serial : 0;
  publisher_.publish(vrf_.table, classifier);

  for (const Prefix& prefix : destinations) {
    table_.set(prefix, FibResult(FibResult::Kind::kFlowRules));
  }
  for (const auto& [steer, result] : before) {
    if (!destinations.contains(steer.match.destination)) table_.set(steer.match.destination, {});
    path_lists_.let_go(steer.rule.steering(steer.origin));
  }
}

}  // namespace headway
