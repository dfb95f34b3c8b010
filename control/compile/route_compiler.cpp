#include "compile/route_compiler.hpp"

namespace headway {

void RouteCompiler::route_changed(const Prefix& prefix) {
  install(prefix);
  for (const IpAddress& address : network_.neighbors_in(prefix)) install(Prefix::host(address));
}

void RouteCompiler::install(const Prefix& prefix) {
  Installed fresh = compile(prefix);
  Installed& current = installed_[prefix];
  if (fresh.target != current.target) publisher_.assign(Lookup::kRouting, prefix, fresh.target);
  current = std::move(fresh);
  if (current.target == Target{}) installed_.erase(prefix);
}

RouteCompiler::Installed RouteCompiler::compile(const Prefix& prefix) {
  const Route route = network_.route(prefix);
  if (!route.empty() && route.front().kind == RouteEntry::Kind::kDiscard) {
    return {Target(Target::Kind::kDiscard), nullptr};
  }
  std::vector<Neighbor> gateways;
  for (const RouteEntry& entry : route) {
    if (entry.kind == RouteEntry::Kind::kPort && entry.via) {
      gateways.push_back({*entry.via, static_cast<PortIndex>(entry.link)});
    }
  }
  if (!gateways.empty()) return through(std::move(gateways), NextHopCompiler::Use::kGateway);

  if (prefix == Prefix::host(prefix.address)) {
    if (Installed host = compile_neighbor(prefix.address); host.target != Target{}) return host;
  }
  if (route.empty()) return {};
  const auto port = static_cast<PortIndex>(route.front().link);
  const bool can_resolve =
      route.front().kind == RouteEntry::Kind::kPort && ports_[port].ifindex != 0;
  return {can_resolve ? Target(Target::Kind::kOnLink, port) : Target(Target::Kind::kLinux),
          nullptr};
}

RouteCompiler::Installed RouteCompiler::compile_neighbor(const IpAddress& address) {
  for (const RouteEntry& entry : network_.lookup(address)) {
    if (entry.kind != RouteEntry::Kind::kPort || entry.via) continue;
    const Neighbor neighbor{address, static_cast<PortIndex>(entry.link)};
    if (network_.mac(neighbor)) return through({neighbor}, NextHopCompiler::Use::kHost);
  }
  return {};
}

RouteCompiler::Installed RouteCompiler::through(std::vector<Neighbor> neighbors,
                                                NextHopCompiler::Use use) {
  const Lease next_hops = next_hops_.acquire(std::move(neighbors), use);
  if (!next_hops) return {Target(Target::Kind::kLinux), nullptr};
  return {Target(Target::Kind::kNextHops, next_hops->slot()), next_hops};
}

}  // namespace headway
