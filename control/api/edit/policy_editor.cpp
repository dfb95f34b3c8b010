#include "api/edit/policy_editor.hpp"

#include <nlohmann/json.hpp>

#include "config/config.hpp"
#include "config/populate.hpp"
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

}  // namespace

void PolicyEditor::apply(const RpcDispatcher::Params& params,
                         const RpcDispatcher::Respond& respond) {
  const auto config = parse_config(params.at("toml"), file_name(params), Purpose::kApply);
  if (!config) return respond(refusal(config.error()));
  std::size_t flow_rules = model_.flows.size();
  for (const FlowSteer& steer : config->flow_steers) {
    if (model_.flows.find(steer.match, Origin::kSocket) == nullptr) ++flow_rules;
  }
  const auto fits = model_.flows.check_room_for(flow_rules).and_then([&] {
    return compiled_.check_room_for(config->named_policies());
  });
  if (!fits) return respond(refusal({file_name(params) + ": " + fits.error()}));

  for (const auto& [key, options] : config->policies) remove_paths(key);
  add_policies(model_, *config, Origin::kSocket);
  for (const auto& [key, options] : config->policies) {
    save_policy(state_, key, model_.policies.candidates(key), options);
  }
  for (const auto& [prefix, rule] : config->steers) save_rule(state_, prefix, rule);
  for (const FlowSteer& steer : config->flow_steers) {
    save_flow_rule(state_, steer.match, model_.flows.find(steer.match, Origin::kSocket));
  }
  commit_(summary_of(*config), respond);
}

void PolicyEditor::remove(const RpcDispatcher::Params& params,
                          const RpcDispatcher::Respond& respond) {
  const std::string name = file_name(params);
  const auto config = parse_config(params.at("toml"), name, Purpose::kDelete);
  if (!config) return respond(refusal(config.error()));

  ConfigErrors unknown;
  const auto complain = [&](const auto& subject) {
    unknown.push_back(fmt::format("{}: {} was not applied over the control socket", name, subject));
  };
  for (const auto& [key, options] : config->policies) {
    const bool has_options = model_.policies.options(key, Origin::kSocket) != EncapOptions{};
    if (applied_paths(key).empty() && !has_options) complain(key);
  }
  for (const auto& [prefix, rule] : config->steers) {
    if (!model_.steering.has(prefix, Origin::kSocket)) complain(prefix);
  }
  for (const FlowSteer& steer : config->flow_steers) {
    if (model_.flows.find(steer.match, Origin::kSocket) == nullptr) complain(steer.match);
  }
  if (!unknown.empty()) return respond(refusal(unknown));

  for (const auto& [key, options] : config->policies) {
    remove_paths(key);
    model_.policies.set_options(key, Origin::kSocket, {});
    save_policy(state_, key, {}, {});
  }
  for (const auto& [prefix, rule] : config->steers) {
    model_.steering.erase(prefix, Origin::kSocket);
    save_rule(state_, prefix, std::nullopt);
  }
  for (const FlowSteer& steer : config->flow_steers) {
    model_.flows.erase(steer.match, Origin::kSocket);
    save_flow_rule(state_, steer.match, nullptr);
  }
  commit_(summary_of(*config), respond);
}

std::vector<std::uint32_t> PolicyEditor::applied_paths(const PolicyKey& key) const {
  std::vector<std::uint32_t> discriminators;
  for (const Candidate& candidate : model_.policies.candidates(key)) {
    if (candidate.origin == Origin::kSocket) discriminators.push_back(candidate.discriminator);
  }
  return discriminators;
}

void PolicyEditor::remove_paths(const PolicyKey& key) {
  for (const std::uint32_t path : applied_paths(key)) {
    model_.policies.erase(key, Origin::kSocket, path);
  }
}

}  // namespace headway
