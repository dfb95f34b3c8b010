#include "policy/steering.hpp"

#include <absl/container/flat_hash_map.h>

#include <utility>

#include "headway/hash.hpp"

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

/// In parts, because a hash table grows all at once, and a full one would hold up the control
/// thread.
struct SteeringStore::Table {
  struct Hash {
    std::size_t operator()(const Prefix& prefix) const {
      const auto [head, tail] = std::bit_cast<std::array<std::uint64_t, 2>>(prefix.address.octets);
      return mix(mix(head, tail), prefix.length);
    }
  };

  auto& part_of(const Prefix& prefix) { return parts[Hash()(prefix) >> 58]; }

  std::array<absl::flat_hash_map<Prefix, std::shared_ptr<const Steering>, Hash>, 64> parts;
};

SteeringStore::SteeringStore(Wake wake) : changes_(std::move(wake)) {
  for (const Origin origin : {Origin::kSocket, Origin::kConfig, Origin::kBgp}) {
    tables_[origin] = std::make_unique<Table>();
  }
}

SteeringStore::~SteeringStore() = default;

bool SteeringStore::has(const Prefix& prefix, Origin origin) const {
  return tables_.at(origin)->part_of(prefix).contains(prefix);
}

void SteeringStore::set(const Prefix& prefix, std::shared_ptr<const Steering> steering) {
  auto& current = tables_.at(steering->origin)->part_of(prefix)[prefix];
  if (!current || *current != *steering) changes_.add(prefix);
  current = std::move(steering);
}

void SteeringStore::set(const Prefix& prefix, const SteerRule& rule, Origin origin) {
  set(prefix, std::make_shared<const Steering>(rule.steering(origin)));
}

void SteeringStore::erase(const Prefix& prefix, Origin origin) {
  tables_.at(origin)->part_of(prefix).erase(prefix);
  changes_.add(prefix);
}

std::shared_ptr<const Steering> SteeringStore::find(const Prefix& prefix) const {
  for (const auto& [origin, table] : tables_) {
    const auto& part = table->part_of(prefix);
    if (const auto found = part.find(prefix); found != part.end()) return found->second;
  }
  return nullptr;
}

}  // namespace headway
