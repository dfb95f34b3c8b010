#include "compile/compiler.hpp"

#include "base/log.hpp"

namespace headway {
namespace {

/// Returns true if changes are left.
template <class Key, class Handle>
bool drain(ChangeSet<Key>& changes, std::size_t budget, Handle handle) {
  for (; budget > 0; --budget) {
    const auto key = changes.take();
    if (!key) break;
    handle(*key);
  }
  return !changes.empty();
}

}  // namespace

Compiler::Compiler(Model& model, const Ipv6Address& source, std::vector<PortInfo> ports,
                   Publisher& publisher)
    : model_(model),
      ports_(std::move(ports)),
      publisher_(publisher),
      next_hops_(model.network, publisher),
      routes_(model.network, next_hops_, publisher),
      services_(model, publisher),
      policies_(model, source, next_hops_, publisher,
                std::bind_front(&ServiceCompiler::policy_changed, &services_)),
      steering_(model, policies_, publisher) {}

bool Compiler::run(Instant now, std::size_t budget) {
  latest_seen_ = std::max(latest_seen_, now);
  Network& network = model_.network;
  bool more = drain(network.link_changes(), budget, [&](PortIndex port) { link_changed(port); });
  more |= drain(network.neighbor_changes(), budget, [&](const Neighbor& neighbor) {
    next_hops_.neighbor_changed(neighbor);
    routes_.neighbor_changed(neighbor);
  });
  more |=
      drain(network.route_changes(), budget, [&](const Prefix& prefix) { route_changed(prefix); });
  more |= drain(model_.steering.changes(), budget,
                [&](const Prefix& prefix) { steering_.rule_changed(prefix, now); });
  more |= drain(model_.policies.changes(), budget,
                [&](const PolicyKey& key) { policies_.compile(key, now); });
  more |= drain(model_.metrics.changes(), budget,
                [&](const Prefix& prefix) { services_.mark_services_in(prefix); });
  more |=
      drain(services_.changes(), budget, [&](const IpAddress& cs_id) { services_.compile(cs_id); });
  publisher_.reclaim();
  return more;
}

void Compiler::tick(Instant now) {
  if (now < latest_seen_) {
    log::warn("the clock has stepped back by about {} s", latest_seen_ - now);
    policies_.mark_stretches_after(now);
  }
  latest_seen_ = now;
  policies_.mark_due_refills(now);
  publisher_.reclaim();
}

void Compiler::link_changed(PortIndex port) {
  // A port without a Linux side is taken to be a point-to-point link, where any unicast frame is
  // ours.
  if (ports_.at(port).ifindex != 0) publisher_.set_mac(port, model_.network.link(port).mac);
  next_hops_.link_changed();
}

void Compiler::route_changed(const Prefix& prefix) {
  routes_.route_changed(prefix);
  steering_.route_changed(prefix);
  policies_.route_changed(prefix);
  services_.mark_services_in(prefix);
}

}  // namespace headway
