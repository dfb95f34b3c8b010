// Finds a service's instances, the paths to them, and the metric report of each.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "cats/instances.hpp"
#include "compile/policy/policy_compiler.hpp"

namespace headway {

/// Of two policies that lead to one instance, the higher color comes first (RFC 9256, 8.4.1).
using NamingPolicies = std::map<PolicyKey, std::shared_ptr<const CompiledPolicy>, std::greater<>>;

struct FoundInstance {
  enum class Source : std::uint8_t { kPolicy, kRoute, kConfig };

  Source source = Source::kPolicy;
  /// The SID at which it is reached, as far as that is known.
  std::optional<Ipv6Address> sid;
  /// The colors of the policies that name it, or of its route.
  std::set<std::uint32_t> colors;
  /// False if nothing says how to reach it.
  bool resolved = true;
  std::vector<InstancePath> paths;
  /// May be null. If it has a service SID, it is this instance's alone.
  Report report;
};

/// What a service was built from, beyond its own policies and routes.
struct ServiceInputs {
  std::set<PolicyKey> policies;
  /// Any policy of these.
  std::set<std::uint32_t> colors;
  /// The routes to these.
  std::set<IpAddress> addresses;
  std::set<GroupKey> groups;
};

struct FoundInstances {
  std::map<InstanceId, FoundInstance> instances;
  ServiceInputs inputs;
  /// Keeps the slots that the instances' paths point at.
  std::vector<std::shared_ptr<const void>> holds;
};

class ServiceBuilder {
 public:
  ServiceBuilder(const Vrf& vrf, const Headend& headend, const PolicyCompiler& policies,
                 AdjacencyCompiler& adjacencies)
      : vrf_(vrf), headend_(headend), policies_(policies), adjacencies_(adjacencies) {}

  FoundInstances find(const ServiceSettings& service, const NamingPolicies& naming) const;

 private:
  void add_instance_paths(const RoutePath& path, FoundInstance& instance,
                          FoundInstances& found) const;
  void add_direct_path(const Ipv6Address& sid, FoundInstance& instance,
                       FoundInstances& found) const;
  Report report_for(const ServiceSettings& service, const IpAddress& egress,
                    const std::optional<Ipv6Address>& sid) const;

  const Vrf& vrf_;
  const Headend& headend_;
  const PolicyCompiler& policies_;
  AdjacencyCompiler& adjacencies_;
};

/// The prefixes whose routes speak for a service: its own, and its CS-ID as an address.
std::vector<Prefix> routes_of(const ServiceSettings& service);

}  // namespace headway
