#include "compile/fib/steering_compiler.hpp"

#include <utility>

namespace headway {
namespace {

/// The policy of a rule that needs no path list.
std::optional<PolicyKey> only_policy(const Steering& steering) {
  const RoutePath& path = steering.paths.front();
  if (steering.origin == Origin::kBgp || path.service_sid) return std::nullopt;
  return PolicyKey{path.colors.front().value, path.endpoint};
}

}  // namespace

bool SteeringCompiler::step(Instant now) {
  if (!walk_) {
    auto prefix = vrf_.steering.changes().take();
    if (!prefix) prefix = next_changed_route();
    if (prefix) rule_changed(*prefix, now);
    return prefix.has_value();
  }
  Walk& walk = *walk_;
  if (const auto inner = vrf_.routes.routes().next_within(walk.outer, walk.cursor)) {
    walk.cursor = *inner;
    install(*inner);
  } else {
    install(walk.outer);
    let_go(walk.replaced);
    walk_.reset();
  }
  return true;
}

std::optional<Prefix> SteeringCompiler::next_changed_route() {
  while (changed_routes_.empty()) {
    const auto path_list = changed_path_lists_.take();
    if (!path_list) return std::nullopt;
    if (*path_list < by_path_list_.size()) changed_routes_ = by_path_list_[*path_list];
  }
  const Prefix route = changed_routes_.back();
  changed_routes_.pop_back();
  return route;
}

std::uint32_t SteeringCompiler::join_path_list(Slot path_list, const Prefix& route) {
  if (path_list >= by_path_list_.size()) by_path_list_.resize(path_list + 1);
  by_path_list_[path_list].push_back(route);
  return static_cast<std::uint32_t>(by_path_list_[path_list].size() - 1);
}

void SteeringCompiler::leave_path_list(const Rule& route) {
  std::vector<Prefix>& routes = by_path_list_[route.result.slot()];
  routes[route.position] = routes.back();
  rules_[routes.back()].position = route.position;
  routes.pop_back();
  if (routes.empty()) routes.shrink_to_fit();
}

void SteeringCompiler::rule_changed(const Prefix& prefix, Instant now) {
  const bool has_inner = vrf_.routes.routes().next_within(prefix, prefix).has_value();
  const bool was_steered = has_inner && is_steered(prefix);
  const Rule* known = rules_.find(prefix);
  Rule before = known != nullptr ? *known : Rule{};
  if (before.steering && before.steering->origin == Origin::kBgp) leave_path_list(before);

  auto steering = vrf_.steering.find(prefix);
  const FibResult result = steering && steering->steers() ? hold(*steering, now) : FibResult{};
  if (result != FibResult{}) {
    const bool is_learned = steering->origin == Origin::kBgp;
    rules_[prefix] = {std::move(steering), result,
                      is_learned && path_lists_.compiled(result.slot()).is_unresolved(),
                      is_learned ? join_path_list(result.slot(), prefix) : 0};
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
  const bool local = is_local(vrf_.routes.route(prefix));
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

FibResult SteeringCompiler::hold(const Steering& steering, Instant now) {
  const auto policy = only_policy(steering);
  const auto slot = policy ? policies_.hold(*policy, now) : path_lists_.hold(steering, now);
  if (!slot) return {};
  return FibResult(policy ? FibResult::Kind::kPolicy : FibResult::Kind::kPathList, *slot);
}

void SteeringCompiler::let_go(const Rule& rule) {
  if (!rule.steering) return;
  if (const auto policy = only_policy(*rule.steering)) return policies_.let_go(*policy);
  path_lists_.let_go(*rule.steering);
}

bool SteeringCompiler::is_steered(const Prefix& prefix) const {
  return rules_.find_covering(prefix, [](const Rule& rule) { return !rule.unresolved; });
}

bool SteeringCompiler::is_exception(const Prefix& prefix) const {
  return !vrf_.routes.route(prefix).empty() && is_steered(prefix);
}

FibResult SteeringCompiler::result_of(const Prefix& prefix, const Rule& rule) const {
  if (rule.unresolved || local_prefixes_.covers(prefix)) return {};
  if (rule.steering->origin != Origin::kBgp) return rule.result;
  // As on any router, a BGP route gives way to the link that has the same prefix.
  const Route route = vrf_.routes.route(prefix);
  const bool on_link =
      !route.empty() && route.front().kind == RouteEntry::Kind::kPort && !route.front().via;
  return on_link ? FibResult{} : rule.result;
}

FibResult SteeringCompiler::compile(const Prefix& prefix) const {
  if (const Rule* rule = rules_.find(prefix)) {
    if (const FibResult result = result_of(prefix, *rule); result != FibResult{}) return result;
  }
  return is_exception(prefix) ? FibResult(FibResult::Kind::kPlain) : FibResult{};
}

void SteeringCompiler::install(const Prefix& prefix) {
  publisher_.assign(vrf_.table, TableKind::kSteering, prefix, compile(prefix));
}

}  // namespace headway
