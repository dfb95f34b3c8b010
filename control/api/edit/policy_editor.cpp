#include "api/edit/policy_editor.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "config/apply.hpp"
#include "config/files.hpp"
#include "store/records.hpp"

namespace headway {
namespace {

std::string file_name(const RpcDispatcher::Params& params) {
  return params.contains("name") ? params.at("name") : "toml";
}

JsonText summary_of(const Config& config) {
  return JsonText(
      {{"policies", config.policies.size()}, {"steered_prefixes", config.steer_count()}});
}

bool was_applied(const PolicyRib& rib, const PolicyKey& key) {
  return rib.options(key, Origin::kSocket) != PolicyOptions{} ||
         std::ranges::count(rib.candidates(key), Origin::kSocket, &Candidate::origin) != 0;
}

}  // namespace

void PolicyEditor::apply(const RpcDispatcher::Params& params,
                         const RpcDispatcher::Respond& respond) {
  const auto inherited = [this](const PolicyKey& key) {
    return model_.policies.options(key, Origin::kConfig).probe.or_else(compiler_.headend().probe);
  };
  const auto config =
      parse_config(params.at("toml"), file_name(params), policy_apply_file(inherited));
  if (!config) return respond(refusal(config.error()));
  std::size_t flow_rules = model_.vrf(kDefaultTable).flows.size();
  for (const FlowSteer& steer : config->flow_steers) {
    if (model_.vrf(kDefaultTable).flows.find(steer.match, Origin::kSocket) == nullptr) ++flow_rules;
  }
  const auto fits = model_.vrf(kDefaultTable).flows.check_room_for(flow_rules).and_then([&] {
    return compiler_.policies().check_room_for(config->named_policies());
  });
  if (!fits) return respond(refusal({file_name(params) + ": " + fits.error()}));

  for (const auto& [key, policy] : config->policies) {
    set_policy(model_.policies, key, policy, Origin::kSocket);
    save_policy(state_, key, model_.policies.candidates(key), policy.options);
  }
  for (const auto& [prefix, rule] : config->steers) {
    model_.vrf(kDefaultTable).steering.set(prefix, rule, Origin::kSocket);
    save_rule(state_, prefix, rule);
  }
  for (const FlowSteer& steer : config->flow_steers) {
    model_.vrf(kDefaultTable).flows.append(steer, Origin::kSocket);
    save_flow_rule(state_, steer.match,
                   model_.vrf(kDefaultTable).flows.find(steer.match, Origin::kSocket));
  }
  commit_(summary_of(*config), respond);
}

void PolicyEditor::remove(const RpcDispatcher::Params& params,
                          const RpcDispatcher::Respond& respond) {
  const std::string name = file_name(params);
  const auto config = parse_config(params.at("toml"), name, policy_delete_file());
  if (!config) return respond(refusal(config.error()));

  ConfigErrors unknown;
  const auto complain = [&](const auto& subject) {
    unknown.push_back(fmt::format("{}: {} was not applied over the control socket", name, subject));
  };
  for (const auto& [key, policy] : config->policies) {
    if (!was_applied(model_.policies, key)) complain(key);
  }
  for (const auto& [prefix, rule] : config->steers) {
    if (!model_.vrf(kDefaultTable).steering.has(prefix, Origin::kSocket)) complain(prefix);
  }
  for (const FlowSteer& steer : config->flow_steers) {
    if (model_.vrf(kDefaultTable).flows.find(steer.match, Origin::kSocket) == nullptr) {
      complain(steer.match);
    }
  }
  if (!unknown.empty()) return respond(refusal(unknown));

  for (const auto& [key, policy] : config->policies) {
    set_policy(model_.policies, key, {}, Origin::kSocket);
    save_policy(state_, key, {}, {});
  }
  for (const auto& [prefix, rule] : config->steers) {
    model_.vrf(kDefaultTable).steering.erase(prefix, Origin::kSocket);
    save_rule(state_, prefix, std::nullopt);
  }
  for (const FlowSteer& steer : config->flow_steers) {
    model_.vrf(kDefaultTable).flows.erase(steer.match, Origin::kSocket);
    save_flow_rule(state_, steer.match, nullptr);
  }
  commit_(summary_of(*config), respond);
}

}  // namespace headway
