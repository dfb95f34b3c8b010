// Keeps one published service for each CS-ID that a candidate path names.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "cats/instances.hpp"
#include "compile/policy_compiler.hpp"
#include "headway/service.hpp"

namespace headway {

struct CompiledInstance {
  Lease slot;
  /// The colours of the policies that name it.
  std::set<std::uint32_t> colors;
  /// Null if it is unresolved.
  const Instance* published = nullptr;
};

struct CompiledService {
  Lease slot;
  std::shared_ptr<const Service> service;
  std::map<InstanceId, CompiledInstance> instances;
  /// They keep the slots that the service's timelines point at.
  std::vector<std::shared_ptr<const CompiledPolicy>> policies;
  /// False while the CS-ID is one of the host's own addresses.
  bool installed = false;
};

class ServiceCompiler {
 public:
  ServiceCompiler(const Model& model, Publisher& publisher)
      : model_(model), publisher_(publisher) {}

  // These two only mark services as changed.
  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const std::shared_ptr<const CompiledPolicy>& after);
  void mark_services_in(const Prefix& prefix);

  ChangeSet<IpAddress>& changes() { return changes_; }
  void compile(const IpAddress& cs_id);

  const std::map<IpAddress, CompiledService>& services() const { return services_; }

 private:
  /// Of two policies that lead to one instance, the higher colour comes first (RFC 9256, 8.4.1).
  using Policies = std::map<PolicyKey, std::shared_ptr<const CompiledPolicy>, std::greater<>>;

  std::optional<CompiledService> build(const IpAddress& cs_id, const Policies& policies,
                                       const CompiledService& before);

  const Model& model_;
  Publisher& publisher_;
  std::map<IpAddress, Policies> policies_by_service_;
  std::map<IpAddress, CompiledService> services_;
  ChangeSet<IpAddress> changes_;
};

}  // namespace headway
