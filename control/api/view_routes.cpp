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
  const auto policies = compiled != nullptr
                            ? compiled->policies
                            : std::vector{PolicyKey{first.colors.front().value, first.endpoint}};
  for (const PolicyKey& key : policies) {
    const CompiledPolicy* policy = compiler.policies().find(key);
    if (policy == nullptr) continue;
    if (policy->timeline->at(now).path != nullptr) return {"policy", key};
    if (policy->timeline->drop_upon_invalid) return {"drop", key};
  }
  return {compiled != nullptr && compiled->chain->direct ? "service_sid" : "plain", std::nullopt};
}

Json view_route(const Compiler& compiler, const Prefix& prefix, Instant now) {
  const SteeringCompiler::Rule& rule = *compiler.steering().rules().find(prefix);
  const auto [action, policy] =
      action_of(compiler, *rule.steering, compiler.steering().target_of(prefix, rule), now);
  Json paths = Json::array();
  for (const Way& way : rule.steering->ways) paths.push_back(view_way(way));
  return {
      {"prefix", prefix},
      {"origin", rule.steering->origin},
      {"action", action},
      {"policy", policy ? Json{{"color", policy->color}, {"endpoint", policy->endpoint}} : Json()},
      {"paths", std::move(paths)}};
}

std::optional<Prefix> longest_around(const PrefixMap<SteeringCompiler::Rule>& rules,
                                     Prefix prefix) {
  while (rules.find(prefix) == nullptr) {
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
      if (const auto outer = longest_around(rules, *range))
        return view_route(compiler, *outer, now);
    }
    const auto next = cursor ? rules.upper_bound(*cursor) : rules.begin();
    if (next == rules.end() || (range && !range->contains(next->first.address))) return nullptr;
    cursor = next->first;
    return view_route(compiler, next->first, now);
  };
}

}  // namespace headway
