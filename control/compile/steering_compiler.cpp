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
    const auto prefix = model_.steering.changes().take();
    if (prefix) rule_changed(*prefix, now);
    return prefix.has_value();
  }
  if (const auto inner = next_within(walk_->outer, walk_->cursor)) {
    walk_->cursor = *inner;
    install(*inner);
  } else {
    install(walk_->outer);
    let_go(walk_->replaced);
    walk_.reset();
  }
  return true;
}

void SteeringCompiler::rule_changed(const Prefix& prefix, Instant now) {
  const bool has_inner = next_within(prefix, prefix).has_value();
  const auto origin_before = has_inner ? origin_around(prefix) : std::nullopt;
  const Rule* known = rules_.find(prefix);
  Rule before = known != nullptr ? *known : Rule{};

  auto steering = model_.steering.find(prefix);
  const Target target = steering && steering->steers() ? hold(*steering, now) : Target{};
  if (target != Target{}) {
    rules_[prefix] = {std::move(steering), target};
  } else {
    rules_.erase(prefix);
  }

  // The exceptions come before the prefix and go after it, so that none is diverted for a moment.
  if (has_inner && origin_around(prefix) != origin_before) walk_ = Walk{prefix, prefix, {}};
  if (walk_ && target != Target{}) {
    walk_->replaced = std::move(before);
  } else {
    install(prefix);
    let_go(before);
  }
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

std::optional<Prefix> SteeringCompiler::next_within(const Prefix& outer,
                                                    const Prefix& cursor) const {
  const auto plain = model_.network.routes().next_within(outer, cursor);
  const auto learned = model_.steering.of(Origin::kBgp).next_within(outer, cursor);
  if (plain && learned) return std::min(*plain, *learned);
  return plain ? plain : learned;
}

Target SteeringCompiler::hold(const Steering& steering, Instant now) {
  const auto policy = only_policy(steering);
  const auto slot = policy ? policies_.hold(*policy, now) : chains_.hold(steering);
  if (!slot) return {};
  return Target(policy ? Target::Kind::kPolicy : Target::Kind::kChain, *slot);
}

void SteeringCompiler::let_go(const Rule& rule) {
  if (!rule.steering) return;
  if (const auto policy = only_policy(*rule.steering)) return policies_.let_go(*policy);
  chains_.let_go(*rule.steering);
}

std::optional<Origin> SteeringCompiler::origin_around(const Prefix& prefix) const {
  std::optional<Origin> origin;
  rules_.find_covering(prefix, [&](const Rule& rule) {
    origin = rule.steering->origin;
    return true;
  });
  return origin;
}

Target SteeringCompiler::target_of(const Prefix& prefix, const Rule& rule) const {
  if (local_prefixes_.covers(prefix)) return {};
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
  const auto origin = origin_around(prefix);
  if (!origin) return {};
  const bool excepted =
      !model_.network.route(prefix).empty() ||
      (origin == Origin::kBgp && model_.steering.of(Origin::kBgp).find(prefix) != nullptr);
  return excepted ? Target(Target::Kind::kPlain) : Target{};
}

void SteeringCompiler::install(const Prefix& prefix) {
  const Target target = compile(prefix);
  const auto entry = installed_.try_emplace(prefix).first;
  if (std::exchange(entry->second, target) != target) {
    publisher_.assign(Lookup::kSteering, prefix, target);
  }
  if (target == Target{}) installed_.erase(entry);
}

}  // namespace headway
