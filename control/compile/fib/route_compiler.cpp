#include "compile/fib/route_compiler.hpp"

namespace headway {

void RouteCompiler::route_changed(const Prefix& prefix) {
  install(prefix);
  for (const IpAddress& address : kernel_rib_.neighbors_in(prefix)) install(Prefix::host(address));
}

void RouteCompiler::install(const Prefix& prefix) {
  Installed fresh = compile(prefix);
  Installed& current = installed_[prefix];
  if (fresh.result != current.result) {
    publisher_.assign(table_, TableKind::kRouting, prefix, fresh.result);
  }
  current = std::move(fresh);
  if (current.result == FibResult{}) installed_.erase(prefix);
}

RouteCompiler::Installed RouteCompiler::compile(const Prefix& prefix) {
  const Route route = kernel_rib_.route(prefix);
  if (!route.empty() && route.front().kind == RouteEntry::Kind::kDiscard) {
    return {FibResult(FibResult::Kind::kDiscard), nullptr};
  }
  std::vector<Neighbor> gateways;
  for (const RouteEntry& entry : route) {
    if (entry.kind == RouteEntry::Kind::kPort && entry.via) {
      gateways.push_back({*entry.via, static_cast<PortIndex>(entry.link)});
    }
  }
  if (!gateways.empty()) return through(std::move(gateways), AdjacencyCompiler::Use::kGateway);

  if (prefix == Prefix::host(prefix.address)) {
    if (Installed host = compile_neighbor(prefix.address); host.result != FibResult{}) return host;
  }
  if (route.empty()) return {};
  const auto port = static_cast<PortIndex>(route.front().link);
  const bool can_resolve =
      route.front().kind == RouteEntry::Kind::kPort && ports_[port].ifindex != 0;
  return {
      can_resolve ? FibResult(FibResult::Kind::kOnLink, port) : FibResult(FibResult::Kind::kLinux),
      nullptr};
}

RouteCompiler::Installed RouteCompiler::compile_neighbor(const IpAddress& address) {
  for (const RouteEntry& entry : kernel_rib_.lookup(address)) {
    if (entry.kind != RouteEntry::Kind::kPort || entry.via) continue;
    const Neighbor neighbor{address, static_cast<PortIndex>(entry.link)};
    if (kernel_rib_.mac(neighbor)) return through({neighbor}, AdjacencyCompiler::Use::kHost);
  }
  return {};
}

RouteCompiler::Installed RouteCompiler::through(std::vector<Neighbor> neighbors,
                                                AdjacencyCompiler::Use use) {
  const Lease next_hops = adjacencies_.acquire(std::move(neighbors), use);
  if (!next_hops) return {FibResult(FibResult::Kind::kLinux), nullptr};
  return {FibResult(FibResult::Kind::kNextHopGroup, next_hops->slot()), next_hops};
}

}  // namespace headway
