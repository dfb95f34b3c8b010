#include "compile/service_compiler.hpp"

#include <algorithm>

namespace headway {
namespace {

template <class Visit>
void for_each_cs_id(const CompiledPolicy* policy, Visit visit) {
  if (policy == nullptr) return;
  for (const Candidate& candidate : policy->candidates) {
    for (const ServiceBinding& binding : candidate.path->services) visit(binding.cs_id);
  }
}

struct Found {
  std::set<std::uint32_t> colors;
  std::vector<Offer> offers;
};

void find_instances(const IpAddress& cs_id, const PolicyKey& key, const CompiledPolicy& policy,
                    std::map<InstanceId, Found>& found) {
  for (std::size_t rank = 0; rank < policy.candidates.size(); ++rank) {
    const auto& bindings = policy.candidates[rank].path->services;
    const auto binding = std::ranges::find(bindings, cs_id, &ServiceBinding::cs_id);
    if (binding == bindings.end()) continue;
    for (const BoundInstance& bound : bound_instances(key, *binding)) {
      Found& instance = found[bound.id];
      instance.colors.insert(key.color);
      if (!bound.resolved) continue;
      instance.offers.push_back(
          {policy.timeline, &policy.timeline->paths[rank], policy.slot->slot(), bound.sid});
    }
  }
}

}  // namespace

void ServiceCompiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                                     const std::shared_ptr<const CompiledPolicy>& after) {
  for_each_cs_id(before, [&](const IpAddress& cs_id) {
    policies_by_service_[cs_id].erase(key);
    changes_.add(cs_id);
  });
  for_each_cs_id(after.get(), [&](const IpAddress& cs_id) {
    policies_by_service_[cs_id][key] = after;
    changes_.add(cs_id);
  });
}

void ServiceCompiler::mark_services_in(const Prefix& prefix) {
  for_each_address_in(services_, prefix,
                      [&](const IpAddress& cs_id, const auto&) { changes_.add(cs_id); });
}

void ServiceCompiler::compile(const IpAddress& cs_id) {
  const Policies& policies = policies_by_service_[cs_id];
  CompiledService& current = services_[cs_id];
  auto fresh = policies.empty() ? std::nullopt : build(cs_id, policies, current);
  if (fresh) publisher_.publish(fresh->slot->slot(), fresh->service);

  const bool installed = fresh && fresh->installed;
  if (installed != current.installed) {
    publisher_.assign(Lookup::kServices, Prefix::host(cs_id),
                      installed ? Target(Target::Kind::kService, fresh->slot->slot()) : Target{});
  }
  if (fresh) {
    current = std::move(*fresh);
  } else {
    services_.erase(cs_id);
  }
  if (policies.empty()) policies_by_service_.erase(cs_id);
}

std::optional<CompiledService> ServiceCompiler::build(const IpAddress& cs_id,
                                                      const Policies& policies,
                                                      const CompiledService& before) {
  CompiledService compiled;
  compiled.slot = before.slot ? before.slot : SlotLease::reserve(publisher_, SlotKind::kService);
  if (!compiled.slot) return std::nullopt;
  const Route route = model_.network.lookup(cs_id);
  compiled.installed = route.empty() || route.front().kind != RouteEntry::Kind::kLocal;

  std::map<InstanceId, Found> found;
  for (const auto& [key, policy] : policies) {
    find_instances(cs_id, key, *policy, found);
    compiled.policies.push_back(policy);
  }

  std::map<IpAddress, Egress> egresses;
  for (auto& [id, instance] : found) {
    const auto known = before.instances.find(id);
    const Lease slot = known != before.instances.end()
                           ? known->second.slot
                           : SlotLease::reserve(publisher_, SlotKind::kInstance);
    if (!slot) continue;
    compiled.instances[id] = {slot, std::move(instance.colors)};
    if (instance.offers.empty()) continue;
    egresses[id.egress].instances.push_back({id.key(), slot->slot(), std::move(instance.offers)});
  }

  auto service = std::make_shared<Service>();
  for (auto& [address, egress] : egresses) {
    if (const MetricReport* report = model_.metrics.find(cs_id, address)) {
      egress.weight = report->metrics.weight();
    }
    service->egresses.push_back(std::move(egress));
  }
  for (auto& [id, instance] : compiled.instances) instance.published = service->find(id.key());
  compiled.service = std::move(service);
  return compiled;
}

}  // namespace headway
