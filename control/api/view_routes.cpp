#include "api/json_values.hpp"
#include "api/views.hpp"

namespace headway {
namespace {

Json view_way(const Way& way) {
  Json colors = Json::array();
  for (const Color& color : way.colors) {
    colors.push_back({{"color", color.value}, {"co", static_cast<int>(color.endpoints)}});
  }
  return {{"next_hop", way.endpoint},
          {"colors", std::move(colors)},
          {"service_sid", or_null(way.service_sid)}};
}

/// What the workers do with the prefix's packets, and the policy that decides it.
std::pair<const char*, std::optional<PolicyKey>> action_of(const Compiler& compiler,
                                                           const Steering& steering, Target target,
                                                           Instant now) {
  if (target == Target{}) return {"overridden", std::nullopt};
  const Way& first = steering.ways.front();
  const CompiledChain* compiled =
      target.kind() == Target::Kind::kChain ? &compiler.chains().compiled(target.slot()) : nullptr;
  if (compiled != nullptr && compiled->chain->service) return {"service", std::nullopt};
  const auto policies = compiled != nullptr
                            ? compiled->policies
                            : std::vector{PolicyKey{first.colors.front().value, first.endpoint}};
  for (std::size_t step = 0; step < policies.size(); ++step) {
    const PolicyKey& key = policies[step];
    const CompiledPolicy* policy = compiler.policies().find(key);
    if (policy == nullptr) continue;
    if (policy->timeline->at(now).path != nullptr) return {"policy", key};
    const bool may_drop = compiled == nullptr || compiled->chain->steps[step].may_drop;
    if (may_drop && policy->timeline->drop_upon_invalid) return {"drop", key};
  }
  return {compiled != nullptr && compiled->chain->direct ? "service_sid" : "plain", std::nullopt};
}

Json view_route(const Compiler& compiler, const Prefix& prefix, Instant now) {
  const SteeringCompiler::Rule* found = compiler.steering().rules().find(prefix);
  if (found == nullptr) {
    return {{"prefix", prefix},
            {"origin", "route"},
            {"action", "plain"},
            {"policy", nullptr},
            {"paths", Json::array()}};
  }
  const SteeringCompiler::Rule& rule = *found;
  const auto [action, policy] =
      action_of(compiler, *rule.steering, compiler.steering().target_of(prefix, rule), now);
  Json paths = Json::array();
  for (const Way& way : rule.steering->ways) paths.push_back(view_way(way));
  return {
      {"prefix", prefix},
      {"origin", rule.steering->origin},
      {"action", rule.unresolved ? "unresolved" : action},
      {"policy", policy ? Json{{"color", policy->color}, {"endpoint", policy->endpoint}} : Json()},
      {"paths", std::move(paths)}};
}

std::optional<Prefix> longest_around(const SteeringCompiler& steering, Prefix prefix) {
  while (steering.rules().find(prefix) == nullptr && !steering.is_exception(prefix)) {
    if (prefix.length == 0) return std::nullopt;
    prefix = Prefix::covering(prefix.address, prefix.length - 1);
  }
  return prefix;
}

}  // namespace

NextItem list_routes(const Compiler& compiler, const std::optional<Prefix>& range, Instant now) {
  return [&compiler, range, now, cursor = std::optional<Prefix>()]() mutable -> Json {
    const auto& rules = compiler.steering().rules();
    if (range && !cursor) {
      cursor = range;
      if (const auto outer = longest_around(compiler.steering(), *range)) {
        return view_route(compiler, *outer, now);
      }
    }
    const auto next = cursor ? rules.upper_bound(*cursor) : rules.begin();
    if (next == rules.end() || (range && !range->contains(next->first.address))) return nullptr;
    cursor = next->first;
    return view_route(compiler, next->first, now);
  };
}

}  // namespace headway
