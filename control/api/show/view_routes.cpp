#include "api/rpc/json_values.hpp"
#include "api/show/views.hpp"
#include "predict/tunnel_mtu.hpp"

namespace headway {
namespace {

Json view_route_path(const RoutePath& path) {
  Json colors = Json::array();
  for (const Color& color : path.colors) {
    colors.push_back({{"color", color.value}, {"co", static_cast<int>(color.endpoints)}});
  }
  return {{"next_hop", path.endpoint},
          {"colors", std::move(colors)},
          {"service_sid", or_null(path.service_sid)}};
}

/// What the workers do with a rule's packets.
struct Action {
  const char* name = "plain";
  /// The policy that decides it.
  std::optional<PolicyKey> policy;
  std::optional<std::uint16_t> mtu;

  Json describe() const {
    return {{"action", name},
            {"policy",
             policy ? Json{{"color", policy->color}, {"endpoint", policy->endpoint}} : Json()},
            {"mtu", or_null(mtu)}};
  }
};

/// Sets `action` unless the packets go on to the next choice.
Verdict try_entry(const Compiler& compiler, const PolicyKey& key, const PathList::Entry& entry,
                  Instant now, Action& action) {
  const CompiledPolicy* policy = compiler.policies().find(key);
  if (policy == nullptr) return Verdict::kNoPath;
  const Segment* last_sid = entry.service_sid ? &*entry.service_sid : nullptr;
  if (const auto mtu = policy_mtu(compiler.adjacencies(), *policy, last_sid, now)) {
    action = {"policy", key, mtu};
    return Verdict::kCarried;
  }
  const Verdict verdict = entry.without_path(*policy->timeline);
  if (verdict == Verdict::kDropped) action = {"drop", key};
  return verdict;
}

Action action_of_path_list(const Compiler& compiler, Slot slot, Instant now) {
  const CompiledPathList& compiled = compiler.vrf(kDefaultTable).path_lists().compiled(slot);
  const auto key_of = [&](const PathList::Entry& entry) -> const PolicyKey& {
    return compiled.policies.at(
        static_cast<std::size_t>(&entry - compiled.path_list->entries.data()));
  };
  const Timeline none;
  Action action;
  compiled.path_list->walk(
      [&](Slot /*service*/) {
        action = {"service"};
        return Verdict::kCarried;
      },
      [&](const PathList::Entry& entry) {
        const CompiledPolicy* policy = compiler.policies().find(key_of(entry));
        const Timeline* timeline = policy != nullptr ? policy->timeline.get() : &none;
        return std::pair(timeline, timeline->at(now));
      },
      [&](const PathList::Entry& entry) {
        return try_entry(compiler, key_of(entry), entry, now, action);
      },
      [&](const Encapsulation& direct) {
        action = {"service_sid", std::nullopt, tunnel_mtu(compiler.adjacencies(), direct, nullptr)};
      });
  return action;
}

Action action_of(const Compiler& compiler, const Prefix& prefix, const SteeringCompiler::Rule& rule,
                 Instant now) {
  if (rule.unresolved) return {"unresolved"};
  const FibResult result = compiler.vrf(kDefaultTable).steering().result_of(prefix, rule);
  if (result == FibResult{}) return {"overridden"};
  if (result.kind() == FibResult::Kind::kPathList) {
    return action_of_path_list(compiler, result.slot(), now);
  }
  const RoutePath& path = rule.steering->paths.front();
  Action action;
  try_entry(compiler, {path.colors.front().value, path.endpoint}, {}, now, action);
  return action;
}

Json view_steering(const Prefix& prefix, const Steering& steering, const Action& action) {
  Json view = {{"prefix", prefix}, {"origin", steering.origin}};
  view.update(action.describe());
  view["paths"] = Json::array();
  for (const RoutePath& path : steering.paths) view["paths"].push_back(view_route_path(path));
  return view;
}

/// `false` if the query leaves it out.
Json view_route(const Compiler& compiler, const Prefix& prefix, const RouteQuery& query,
                Instant now) {
  if (const SteeringCompiler::Rule* rule =
          compiler.vrf(kDefaultTable).steering().rules().find(prefix)) {
    if (!query.matches(*rule->steering)) return false;
    return view_steering(prefix, *rule->steering, action_of(compiler, prefix, *rule, now));
  }
  if (query.origin || !query.path.is_open()) return false;
  Json view = view_steering(prefix, {}, {});
  view["origin"] = "route";
  return view;
}

std::optional<Prefix> longest_around(const SteeringCompiler& steering, Prefix prefix) {
  while (steering.rules().find(prefix) == nullptr && !steering.is_exception(prefix)) {
    if (prefix.length == 0) return std::nullopt;
    prefix = Prefix::covering(prefix.address, prefix.length - 1);
  }
  return prefix;
}

}  // namespace

Json view_flow_rules(const Compiler& compiler, const RouteQuery& query, Instant now) {
  const std::optional<Prefix>& range = query.prefix;
  Json list = Json::array();
  for (const auto& [steer, result] : compiler.vrf(kDefaultTable).flows().rules()) {
    const Prefix& prefix = steer.match.destination;
    if (range && !range->contains(prefix.address) && !prefix.contains(range->address)) continue;
    const Steering steering = steer.rule.steering(steer.origin);
    if (!query.matches(steering)) continue;
    Json view = view_steering(prefix, steering, action_of_path_list(compiler, result.slot(), now));
    view["match"] = steer.match;
    list.push_back(std::move(view));
  }
  return list;
}

NextItem list_routes(const Compiler& compiler, const RouteQuery& query, Instant now) {
  return [&compiler, query, now, cursor = std::optional<Prefix>()]() mutable -> Json {
    const std::optional<Prefix>& range = query.prefix;
    const auto& rules = compiler.vrf(kDefaultTable).steering().rules();
    if (range && !cursor) {
      cursor = range;
      if (const auto outer = longest_around(compiler.vrf(kDefaultTable).steering(), *range)) {
        return view_route(compiler, *outer, query, now);
      }
    }
    const auto* const next = cursor ? rules.upper_bound(*cursor) : rules.begin();
    if (next == rules.end() || (range && !range->contains(next->first.address))) return nullptr;
    cursor = next->first;
    return view_route(compiler, next->first, query, now);
  };
}

}  // namespace headway
