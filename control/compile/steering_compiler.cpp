#include "compile/steering_compiler.hpp"

namespace headway {

void SteeringCompiler::rule_changed(const Prefix& prefix, Instant now) {
  std::optional<PolicyKey> before;
  if (const Rule* rule = rules_.find(prefix)) before = rule->policy;
  const PolicyKey* policy = model_.steering.rules().find(prefix);
  const auto slot = policy != nullptr ? policies_.hold(*policy, now) : std::nullopt;

  // The exceptions come before the prefix and go after it, so that none is diverted for a moment.
  if (slot) {
    rules_[prefix] = {*policy, *slot};
    if (!before) install_routes_within(prefix);
    install(prefix);
  } else {
    rules_.erase(prefix);
    install(prefix);
    if (before) install_routes_within(prefix);
  }
  if (before) policies_.let_go(*before);
}

void SteeringCompiler::route_changed(const Prefix& prefix) {
  const Route route = model_.network.route(prefix);
  const bool local = !route.empty() && route.front().kind == RouteEntry::Kind::kLocal;
  const bool was_local = local_prefixes_.find(prefix) != nullptr;
  if (local) {
    local_prefixes_[prefix] = true;
  } else {
    local_prefixes_.erase(prefix);
  }
  install(prefix);
  if (local != was_local) {
    rules_.for_each_within(prefix, [this](const Prefix& inner) { install(inner); });
  }
}

Target SteeringCompiler::compile(const Prefix& prefix) const {
  const Rule* rule = rules_.find(prefix);
  if (rule != nullptr && !local_prefixes_.covers(prefix)) {
    return Target(Target::Kind::kPolicy, rule->slot);
  }
  const bool excepted = rules_.covers(prefix) && !model_.network.route(prefix).empty();
  return excepted ? Target(Target::Kind::kPlain) : Target{};
}

void SteeringCompiler::install(const Prefix& prefix) {
  const Target target = compile(prefix);
  if (std::exchange(installed_[prefix], target) != target) {
    publisher_.assign(Lookup::kSteering, prefix, target);
  }
  if (target == Target{}) installed_.erase(prefix);
}

void SteeringCompiler::install_routes_within(const Prefix& prefix) {
  model_.network.routes().for_each_within(prefix, [this](const Prefix& inner) { install(inner); });
}

}  // namespace headway
