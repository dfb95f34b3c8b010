#include "model/steering.hpp"

#include <utility>

#include "base/large_map.hpp"

namespace headway {

std::array<Family, 2> families_for(const IpAddress& endpoint) {
  return {endpoint.family, endpoint.family == Family::kIpv4 ? Family::kIpv6 : Family::kIpv4};
}

std::vector<PolicyKey> named_policies(const Color& color, const IpAddress& endpoint) {
  std::vector<PolicyKey> keys = {{color.value, endpoint}};
  if (color.endpoints == Color::Endpoints::kExact) return keys;
  for (const Family family : families_for(endpoint)) keys.push_back({color.value, {family, {}}});
  return keys;
}

struct SteeringRib::Table : LargeMap<Prefix, std::shared_ptr<const Steering>> {};

SteeringRib::SteeringRib(Wake wake) : changes_(std::move(wake)) {
  for (const Origin origin : {Origin::kSocket, Origin::kConfig, Origin::kBgp}) {
    tables_[origin] = std::make_unique<Table>();
  }
}

SteeringRib::~SteeringRib() = default;

bool SteeringRib::has(const Prefix& prefix, Origin origin) const {
  return tables_.at(origin)->find(prefix) != nullptr;
}

void SteeringRib::prefetch(const Prefix& prefix) const {
  tables_.at(Origin::kBgp)->prefetch(prefix);
}

void SteeringRib::set(const Prefix& prefix, std::shared_ptr<const Steering> steering) {
  auto& current = (*tables_.at(steering->origin))[prefix];
  if (!current || *current != *steering) changes_.add(prefix);
  current = std::move(steering);
}

void SteeringRib::set(const Prefix& prefix, const SteerRule& rule, Origin origin) {
  set(prefix, std::make_shared<const Steering>(rule.steering(origin)));
}

void SteeringRib::erase(const Prefix& prefix, Origin origin) {
  tables_.at(origin)->erase(prefix);
  changes_.add(prefix);
}

std::shared_ptr<const Steering> SteeringRib::find(const Prefix& prefix) const {
  for (const auto& [origin, table] : tables_) {
    if (const auto* found = table->find(prefix)) return found->second;
  }
  return nullptr;
}

}  // namespace headway
