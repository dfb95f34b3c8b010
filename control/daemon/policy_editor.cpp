#include "daemon/policy_editor.hpp"

#include <nlohmann/json.hpp>

#include "config/config.hpp"
#include "daemon/populate.hpp"
#include "store/records.hpp"

namespace headway {
namespace {

std::string file_name(const RpcDispatcher::Params& params) {
  return params.contains("name") ? params.at("name") : "toml";
}

JsonText summary_of(const Config& config) {
  return JsonText(
      {{"policies", config.policies.size()}, {"steered_prefixes", config.steers.size()}});
}

}  // namespace

void PolicyEditor::apply(const RpcDispatcher::Params& params,
                         const RpcDispatcher::Respond& respond) {
  const auto config = parse_config(params.at("toml"), file_name(params), Purpose::kApply);
  if (!config) return respond(refusal(config.error()));

  for (const PolicyKey& key : config->policies) remove_paths(key);
  add_policies(model_, *config, Origin::kSocket);
  for (const PolicyKey& key : config->policies) {
    save_policy(state_, key, model_.policies.candidates(key));
  }
  for (const auto& [prefix, rule] : config->steers) save_rule(state_, prefix, rule);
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
  for (const PolicyKey& key : config->policies) {
    if (applied_paths(key).empty()) complain(key);
  }
  for (const auto& [prefix, rule] : config->steers) {
    if (model_.steering.of(Origin::kSocket).find(prefix) == nullptr) complain(prefix);
  }
  if (!unknown.empty()) return respond(refusal(unknown));

  for (const PolicyKey& key : config->policies) {
    remove_paths(key);
    save_policy(state_, key, {});
  }
  for (const auto& [prefix, rule] : config->steers) {
    model_.steering.erase(prefix, Origin::kSocket);
    save_rule(state_, prefix, std::nullopt);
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
