#include "config/config.hpp"

#include <algorithm>
#include <ranges>

namespace headway {

bool PolicyConfig::has_binding_sid() const {
  return std::ranges::any_of(paths,
                             [](const auto& path) { return !path.second.binding_sids.empty(); });
}

std::size_t Config::path_count() const {
  std::size_t count = 0;
  for (const auto& [key, policy] : policies) count += policy.paths.size();
  return count;
}

std::set<PolicyKey> Config::named_policies() const {
  std::set<PolicyKey> keys;
  for (const auto& [key, policy] : policies) keys.insert(keys.end(), key);
  for (const SteerConfig& steer : steers) keys.insert(steer.rule.policy);
  for (const FlowSteer& steer : flow_steers) keys.insert(steer.rule.policy);
  return keys;
}

std::set<Prefix> Config::named_services() const {
  std::set<Prefix> keys;
  for (const ServiceSettings& service : cats.services) keys.insert(service.key);
  for (const auto& [key, policy] : policies) {
    for (const auto& [discriminator, path] : policy.paths) {
      for (const ServiceBinding& binding : path.services) keys.insert(Prefix::host(binding.cs_id));
    }
  }
  return keys;
}

std::vector<std::string> find_warnings(const Config& config) {
  const auto& ports = config.dataplane.ports;
  if (std::ranges::count(ports, PortSettings::Role::kCore, &PortSettings::role) != 0) return {};
  const auto is_bound = [](const auto& policy) { return policy.second.has_binding_sid(); };
  std::vector<std::string> warnings;
  const auto warn_of = [&](std::string_view sids) {
    warnings.push_back(fmt::format(
        R"(there are {}, but no port with role = "core"; packets to them from an access port are dropped)",
        sids));
  };
  if (!std::ranges::empty(config.headend.local_sids)) warn_of("local SIDs");
  if (std::ranges::any_of(config.policies, is_bound)) warn_of("Binding SIDs");
  return warnings;
}

}  // namespace headway
