#include "policy/steering.hpp"

#include <utility>

namespace headway {

void SteeringStore::set(const Prefix& prefix, std::shared_ptr<const Steering> steering) {
  auto& current = tables_.at(steering->origin)[prefix];
  if (!current || *current != *steering) changes_.add(prefix);
  current = std::move(steering);
}

void SteeringStore::set(const Prefix& prefix, const SteerRule& rule, Origin origin) {
  const Way way{rule.policy.endpoint, {{rule.policy.color}}, rule.service_sid};
  set(prefix, std::make_shared<const Steering>(Steering{origin, {way}}));
}

void SteeringStore::erase(const Prefix& prefix, Origin origin) {
  tables_.at(origin).erase(prefix);
  changes_.add(prefix);
}

std::shared_ptr<const Steering> SteeringStore::find(const Prefix& prefix) const {
  for (const auto& [origin, table] : tables_) {
    if (const auto* steering = table.find(prefix)) return *steering;
  }
  return nullptr;
}

}  // namespace headway
