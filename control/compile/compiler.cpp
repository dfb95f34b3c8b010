#include "compile/compiler.hpp"

namespace headway {

Compiler::Compiler(Model& model, Headend headend, std::vector<PortInfo> ports, Publisher& publisher)
    : model_(model),
      headend_(std::move(headend)),
      ports_(std::move(ports)),
      publisher_(publisher),
      adjacencies_(model.kernel_rib, publisher),
      error_sources_(model.kernel_rib, headend_, ports_, publisher),
      sids_(model.kernel_rib, headend_, adjacencies_, publisher),
      policies_(model, headend_, adjacencies_, publisher,
                std::bind_front(&Compiler::policy_changed, this)) {
  const VrfCompiler::Shared shared{headend_, ports_, adjacencies_, policies_, publisher};
  for (auto& [table, vrf] : model.vrfs) vrfs_.try_emplace(table, vrf, shared);
  policies_.probes().publish_ports();
}

bool Compiler::run(Instant now, Slice slice) {
  if (is_held_up()) return false;
  latest_seen_ = std::max(latest_seen_, now);
  bool more = resolve_underlay(slice);
  for (auto& [table, vrf] : vrfs_) more |= vrf.compile_steering(now, slice);
  more |= take_changes(model_.policies.changes(), slice,
                       [&](const auto& change) { policies_.compile(change.second, now); });
  for (auto& [table, vrf] : vrfs_) more |= vrf.compile_services_and_path_lists(slice);
  publisher_.reclaim();
  // A later step can mark policies, whose turn is over.
  return more || !model_.policies.changes().empty();
}

bool Compiler::resolve_underlay(Slice slice) {
  KernelRib& underlay = model_.kernel_rib;
  bool more =
      take_changes(underlay.link_changes(), slice, [&](PortIndex port) { link_changed(port); });
  more |= take_changes(underlay.neighbor_changes(), slice, [&](const Neighbor& neighbor) {
    adjacencies_.neighbor_changed(neighbor);
    for (auto& [table, vrf] : vrfs_) vrf.neighbor_changed(neighbor);
  });
  more |= take_changes(adjacencies_.reach_changes(), slice,
                       [&](Slot next_hops) { policies_.reach_changed(next_hops); });
  more |= take_changes(underlay.route_changes(), slice,
                       [&](const Prefix& prefix) { route_changed(prefix); });
  return more;
}

void Compiler::follow_steering(Instant now, std::size_t count) {
  if (is_held_up()) return;
  for (auto& [table, vrf] : vrfs_) {
    while (count > 0 && vrf.steering().step(now)) --count;
  }
}

void Compiler::tick(Instant now) {
  if (now < latest_seen_) policies_.mark_not_indexed_at(now);
  latest_seen_ = now;
  policies_.mark_due_refills(now);
  for (auto& [table, vrf] : vrfs_) {
    if (vrf.services().tick(now) && model_.wake) model_.wake();
  }
  publisher_.reclaim();
}

void Compiler::set_headend(const Headend& headend, bool headers_differ) {
  const Headend before = std::exchange(headend_, headend);
  for (const auto& [one, other] : {std::pair(&before, &headend), std::pair(&headend, &before)}) {
    for (const auto& [sid, settings] : one->local_sids) {
      if (other->local_sids.find(sid) == nullptr) binding_sids().local_sid_changed(sid);
    }
  }
  sids_.follow_headend();
  error_sources_.publish();
  policies_.probes().publish_ports();
  if (!headers_differ) return;
  policies_.mark_all();
  for (auto& [table, vrf] : vrfs_) vrf.rebuild_path_lists();
}

void Compiler::reconfigure_services() {
  for (auto& [table, vrf] : vrfs_) vrf.services().reconfigure();
}

void Compiler::link_changed(PortIndex port) {
  // A port without a Linux side is taken to be a point-to-point link, where any unicast frame is
  // ours.
  const Link& link = model_.kernel_rib.link(port);
  if (ports_.at(port).ifindex != 0) publisher_.set_mac(port, link.mac);
  if (link.ifindex != 0 && std::exchange(ports_[port].ifindex, link.ifindex) != link.ifindex) {
    error_sources_.publish();
  }
  adjacencies_.link_changed();
}

void Compiler::route_changed(const Prefix& prefix) {
  // The underlay's routes are also the plain routes of the default table.
  vrfs_.at(kDefaultTable).route_changed(prefix);
  error_sources_.route_changed(prefix);
  sids_.route_changed(prefix);
  policies_.route_changed(prefix);
  for (auto& [table, vrf] : vrfs_) vrf.underlay_changed(prefix);
}

void Compiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                              const std::shared_ptr<const CompiledPolicy>& after) {
  sids_.policy_changed(key, before, after.get());
  for (auto& [table, vrf] : vrfs_) vrf.policy_changed(key, before, after);
  if (observer_) observer_(key);
}

}  // namespace headway
