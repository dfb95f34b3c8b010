#include "compile/fib/vrf_compiler.hpp"

namespace headway {

VrfCompiler::VrfCompiler(Vrf& vrf, const Shared& shared)
    : vrf_(vrf),
      routes_(vrf, shared.ports, shared.adjacencies, shared.publisher),
      services_(vrf, {vrf, shared.headend, shared.policies, shared.adjacencies}, shared.publisher,
                [this](const Prefix& service) { path_lists_.service_came_or_went(service); }),
      path_lists_(shared.headend, shared.policies, services_, shared.adjacencies, shared.publisher,
                  [this](Slot path_list) { steering_.resolution_changed(path_list); }),
      steering_(vrf, shared.policies, path_lists_, shared.publisher),
      flows_(vrf, path_lists_, shared.publisher) {}

void VrfCompiler::route_changed(const Prefix& prefix) {
  routes_.route_changed(prefix);
  flows_.route_changed(prefix);
  steering_.route_changed(prefix);
  services_.route_changed(prefix);
}

void VrfCompiler::underlay_changed(const Prefix& prefix) {
  path_lists_.underlay_changed(prefix);
  services_.underlay_changed(prefix);
}

void VrfCompiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                                 const std::shared_ptr<const CompiledPolicy>& after) {
  services_.policy_changed(key, before, after);
  if ((before == nullptr) != (after == nullptr)) path_lists_.policy_came_or_went(key);
}

bool VrfCompiler::compile_steering(Instant now, Slice slice) {
  const bool more = work_for(slice, [&] { return steering_.step(now); });
  flows_.compile_if_changed(now);
  return more;
}

bool VrfCompiler::compile_services_and_path_lists(Slice slice) {
  bool more = take_changes(vrf_.metrics.changes(), slice,
                           [&](const Prefix& route) { services_.reports_changed(route); });
  more |= take_changes(vrf_.metrics.shared_changes(), slice,
                       [&](const GroupKey& group) { services_.group_changed(group); });
  more |= work_for(slice, [&] { return services_.step(); });
  more |= work_for(slice, [&] { return path_lists_.step(); });
  // A path list that has come to resolve, or has ceased to, makes work for steering.
  return more || !steering_.is_idle();
}

// Every path list depends on the route to some address.
void VrfCompiler::rebuild_path_lists() {
  for (const Family family : {Family::kIpv4, Family::kIpv6}) {
    path_lists_.underlay_changed({{family, {}}, 0});
  }
}

}  // namespace headway
