// Which prefixes are steered, and by what (RFC 9256, 8.4).
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "base/change_set.hpp"
#include "base/prefix_map.hpp"
#include "model/policy.hpp"

namespace headway {

struct Color {
  /// The endpoints that will do, as the CO bits say (RFC 9256, 8.8.1).
  enum class Endpoints : std::uint8_t { kExact, kOrNull, kOrAny };

  std::uint32_t value = 0;
  Endpoints endpoints = Endpoints::kExact;

  auto operator<=>(const Color&) const = default;
};

/// The endpoint's own family first.
std::array<Family, 2> families_for(const IpAddress& endpoint);
/// The policies that steps 1 to 3 of RFC 9256, 8.8.1 name, in that order.
std::vector<PolicyKey> named_policies(const Color& color, const IpAddress& endpoint);

/// What one BGP path, or one rule, says about reaching a prefix.
struct RoutePath {
  /// The BGP next hop, or the rule's endpoint.
  IpAddress endpoint;
  /// Highest first.
  std::vector<Color> colors;
  std::optional<Ipv6Address> service_sid;
  /// The service SID's, if it was signaled.
  std::optional<SidStructure> structure;

  bool steers() const { return !colors.empty() || service_sid; }

  auto operator<=>(const RoutePath&) const = default;
};

struct Steering {
  Origin origin = Origin::kConfig;
  /// Best first. A later one counts only while the earlier ones lead nowhere.
  std::vector<RoutePath> paths;
  /// The prefix itself, if one of its routes is a service instance.
  std::optional<Prefix> service;

  /// False for a BGP route with neither color nor service SID.
  bool steers() const { return service || std::ranges::any_of(paths, &RoutePath::steers); }

  auto operator<=>(const Steering&) const = default;
};

/// A [[steer]] table.
struct SteerRule {
  PolicyKey policy;
  std::optional<Ipv6Address> service_sid;

  Steering steering(Origin origin) const {
    return {origin, {{policy.endpoint, {{policy.color}}, service_sid}}};
  }

  bool operator==(const SteerRule&) const = default;
};

class SteeringRib {
 public:
  explicit SteeringRib(Wake wake);
  ~SteeringRib();

  /// Both forms of set() replace what the same origin had said.
  void set(const Prefix& prefix, std::shared_ptr<const Steering> steering);
  void set(const Prefix& prefix, const SteerRule& rule, Origin origin = Origin::kConfig);
  void erase(const Prefix& prefix, Origin origin = Origin::kConfig);

  /// What the highest origin says, or null.
  std::shared_ptr<const Steering> find(const Prefix& prefix) const;
  bool has(const Prefix& prefix, Origin origin) const;

  /// Ahead of a change by BGP.
  void prefetch(const Prefix& prefix) const;

  ChangeSet<Prefix>& changes() { return changes_; }

 private:
  struct Table;

  std::map<Origin, std::unique_ptr<Table>, std::greater<>> tables_;
  ChangeSet<Prefix> changes_;
};

}  // namespace headway
