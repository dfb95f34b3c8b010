#include "daemon/reconfigure.hpp"

#include <utility>
#include <vector>

#include "config/apply.hpp"

namespace headway {

void reconfigure(Model& model, Compiler& compiler, const Config& wanted,
                 const Difference& difference, Instant now, const ResolveGateways& resolve) {
  compiler.begin_transaction();
  apply_difference(model, wanted, difference);
  compiler.set_headend(wanted.headend, difference.headers_differ);
  if (difference.services_differ || difference.headers_differ) compiler.reconfigure_services();
  // A new policy must claim its Binding SID before the old holder gives that SID up.
  for (const auto* policy : difference.policies.set) {
    if (policy->second.has_binding_sid()) compiler.follow_policy(policy->first, now);
  }
  while (compiler.run(now)) continue;

  // Resolve new gateways before traffic moves to them. Under load, the neighbor queue would
  // overflow.
  std::vector<Neighbor> gateways;
  while (const auto gateway = compiler.adjacencies().gateways_to_check().take()) {
    gateways.push_back(*gateway);
  }
  resolve(std::move(gateways));
  while (compiler.run(now)) continue;
  compiler.commit_transaction();
}

}  // namespace headway
