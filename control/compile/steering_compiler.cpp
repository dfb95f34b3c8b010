#include "compile/steering_compiler.hpp"

#include <utility>

namespace headway {
namespace {

/// The policy of a rule that needs no chain.
std::optional<PolicyKey> only_policy(const Steering& steering) {
  const Way& way = steering.ways.front();
  if (steering.origin == Origin::kBgp || way.service_sid) return std::nullopt;
  return PolicyKey{way.colors.front().value, way.endpoint};
}

}  // namespace

bool SteeringCompiler::step(Instant now) {
  if (!walk_) {
    auto prefix = model_.steering.changes().take();
    if (!prefix) prefix = next_turned();
    if (prefix) rule_changed(*prefix, now);
    return prefix.has_value();
  }
  Walk& walk = *walk_;
  if (const auto inner = model_.network.routes().next_within(walk.outer, walk.cursor)) {
    walk.cursor = *inner;
    install(*inner);
  } else {
    install(walk.outer);
    let_go(walk.replaced);
    walk_.reset();
  }
  return true;
}

std::optional<Prefix> SteeringCompiler::next_turned() {
  while (turned_routes_.empty()) {
    const auto chain = turned_chains_.take();
    if (!chain) return std::nullopt;
    if (*chain < by_chain_.size()) turned_routes_ = by_chain_[*chain];
  }
  const Prefix route = turned_routes_.back();
  turned_routes_.pop_back();
  return route;
}

std::uint32_t SteeringCompiler::join_chain(Slot chain, const Prefix& route) {
  if (chain >= by_chain_.size()) by_chain_.resize(chain + 1);
  by_chain_[chain].push_back(route);
  return static_cast<std::uint32_t>(by_chain_[chain].size() - 1);
}

void SteeringCompiler::leave_chain(const Rule& route) {
  std::vector<Prefix>& routes = by_chain_[route.target.slot()];
  routes[route.position] = routes.back();
  rules_[routes.back()].position = route.position;
  routes.pop_back();
  if (routes.empty()) routes.shrink_to_fit();
}

void SteeringCompiler::rule_changed(const Prefix& prefix, Instant now) {
  const bool has_inner = model_.network.routes().next_within(prefix, prefix).has_value();
  const bool was_steered = has_inner && is_steered(prefix);
  const Rule* known = rules_.find(prefix);
  Rule before = known != nullptr ? *known : Rule{};
  if (before.steering && before.steering->origin == Origin::kBgp) leave_chain(before);

  auto steering = model_.steering.find(prefix);
  const Target target = steering && steering->steers() ? hold(*steering, now) : Target{};
  if (target != Target{}) {
    const bool is_learned = steering->origin == Origin::kBgp;
    rules_[prefix] = {std::move(steering), target,
                      is_learned && chains_.compiled(target.slot()).leads_nowhere(),
                      is_learned ? join_chain(target.slot(), prefix) : 0};
  } else {
    rules_.erase(prefix);
  }

  // The exceptions come before the prefix and go after it, so that none is diverted for a moment.
  if (has_inner && is_steered(prefix) != was_steered) walk_ = Walk{prefix, prefix, {}};
  if (walk_ && !was_steered) {
    walk_->replaced = std::move(before);
  } else {
    install(prefix);
    let_go(before);
  }
}

void SteeringCompiler::route_changed(const Prefix& prefix) {
  const bool local = is_local(model_.network.route(prefix));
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

Target SteeringCompiler::hold(const Steering& steering, Instant now) {
  const auto policy = only_policy(steering);
  const auto slot = policy ? policies_.hold(*policy, now) : chains_.hold(steering, now);
  if (!slot) return {};
  return Target(policy ? Target::Kind::kPolicy : Target::Kind::kChain, *slot);
}

void SteeringCompiler::let_go(const Rule& rule) {
  if (!rule.steering) return;
  if (const auto policy = only_policy(*rule.steering)) return policies_.let_go(*policy);
  chains_.let_go(*rule.steering);
}

bool SteeringCompiler::is_steered(const Prefix& prefix) const {
  return rules_.find_covering(prefix, [](const Rule& rule) { return !rule.unresolved; });
}

bool SteeringCompiler::is_exception(const Prefix& prefix) const {
  return !model_.network.route(prefix).empty() && is_steered(prefix);
}

Target SteeringCompiler::target_of(const Prefix& prefix, const Rule& rule) const {
  if (rule.unresolved || local_prefixes_.covers(prefix)) return {};
  if (rule.steering->origin != Origin::kBgp) return rule.target;
  // As on any router, a BGP route gives way to the link that has the same prefix.
  const Route route = model_.network.route(prefix);
  const bool on_link =
      !route.empty() && route.front().kind == RouteEntry::Kind::kPort && !route.front().via;
  return on_link ? Target{} : rule.target;
}

Target SteeringCompiler::compile(const Prefix& prefix) const {
  if (const Rule* rule = rules_.find(prefix)) {
    if (const Target target = target_of(prefix, *rule); target != Target{}) return target;
  }
  return is_exception(prefix) ? Target(Target::Kind::kPlain) : Target{};
}

void SteeringCompiler::install(const Prefix& prefix) {
  publisher_.assign(Lookup::kSteering, prefix, compile(prefix));
}

}  // namespace headway
