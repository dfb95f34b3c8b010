#include "compile/compiler.hpp"

namespace headway {
namespace {

/// Returns true if changes may be left.
template <class Key, class Handle>
bool drain(ChangeSet<Key>& changes, Slice slice, Handle handle) {
  return work_for(slice, [&] {
    const auto key = changes.take();
    if (key) handle(*key);
    return key.has_value();
  });
}

}  // namespace

Compiler::Compiler(Model& model, Headend headend, std::vector<PortInfo> ports, Publisher& publisher)
    : model_(model),
      headend_(std::move(headend)),
      ports_(std::move(ports)),
      publisher_(publisher),
      next_hops_(model.kernel_rib, publisher),
      routes_(model.kernel_rib, ports_, next_hops_, publisher),
      error_sources_(model.kernel_rib, headend_, ports_, publisher),
      sids_(model.kernel_rib, headend_, next_hops_, publisher),
      services_(model, {model, headend_, policies_, next_hops_}, publisher,
                [this](const Prefix& service) { path_lists_.service_came_or_went(service); }),
      policies_(model, headend_, next_hops_, publisher,
                std::bind_front(&Compiler::policy_changed, this)),
      path_lists_(headend_, policies_, services_, next_hops_, publisher,
                  [this](Slot path_list) { steering_.resolution_changed(path_list); }),
      steering_(model, policies_, path_lists_, publisher),
      flows_(model, path_lists_, publisher) {}

bool Compiler::run(Instant now, Slice slice) {
  if (is_held_up()) return false;
  latest_seen_ = std::max(latest_seen_, now);
  KernelRib& kernel_rib = model_.kernel_rib;
  bool more = drain(kernel_rib.link_changes(), slice, [&](PortIndex port) { link_changed(port); });
  more |= drain(kernel_rib.neighbor_changes(), slice, [&](const Neighbor& neighbor) {
    next_hops_.neighbor_changed(neighbor);
    routes_.neighbor_changed(neighbor);
  });
  more |= drain(kernel_rib.route_changes(), slice,
                [&](const Prefix& prefix) { route_changed(prefix); });

  more |= work_for(slice, [&] { return steering_.step(now); });
  flows_.follow(now);
  more |= drain(model_.policies.changes(), slice,
                [&](const auto& change) { policies_.compile(change.second, now); });

  more |= drain(model_.metrics.changes(), slice,
                [&](const Prefix& route) { services_.reports_changed(route); });
  more |= drain(model_.metrics.shared_changes(), slice,
                [&](const GroupKey& group) { services_.group_changed(group); });
  more |= work_for(slice, [&] { return services_.step(); });
  more |= work_for(slice, [&] { return path_lists_.step(); });
  publisher_.reclaim();
  // A later step can make work for one whose turn is over.
  return more || !steering_.is_idle() || !model_.policies.changes().empty();
}

void Compiler::follow_steering(Instant now, std::size_t count) {
  if (is_held_up()) return;
  while (count-- > 0 && steering_.step(now)) continue;
}

void Compiler::tick(Instant now) {
  if (now < latest_seen_) policies_.mark_stretches_after(now);
  latest_seen_ = now;
  policies_.mark_due_refills(now);
  services_.tick();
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
  if (!headers_differ) return;
  policies_.mark_all();
  // Every path list follows the route to some address.
  for (const Family family : {Family::kIpv4, Family::kIpv6}) {
    path_lists_.route_changed({{family, {}}, 0});
  }
}

void Compiler::link_changed(PortIndex port) {
  // A port without a Linux side is taken to be a point-to-point link, where any unicast frame is
  // ours.
  const Link& link = model_.kernel_rib.link(port);
  if (ports_.at(port).ifindex != 0) publisher_.set_mac(port, link.mac);
  if (link.ifindex != 0 && std::exchange(ports_[port].ifindex, link.ifindex) != link.ifindex) {
    error_sources_.publish();
  }
  next_hops_.link_changed();
}

void Compiler::route_changed(const Prefix& prefix) {
  routes_.route_changed(prefix);
  error_sources_.route_changed(prefix);
  sids_.route_changed(prefix);
  flows_.route_changed(prefix);
  steering_.route_changed(prefix);
  policies_.route_changed(prefix);
  path_lists_.route_changed(prefix);
  services_.route_changed(prefix);
}

void Compiler::policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                              const std::shared_ptr<const CompiledPolicy>& after) {
  sids_.policy_changed(key, before, after.get());
  services_.policy_changed(key, before, after);
  if ((before == nullptr) != (after == nullptr)) path_lists_.policy_came_or_went(key);
  if (observer_) observer_(key);
}

}  // namespace headway
