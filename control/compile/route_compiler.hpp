#pragma once

#include <map>

#include "compile/next_hop_compiler.hpp"
#include "headway/settings.hpp"

namespace headway {

/// Keeps the workers' table of plain routes, with a host route for each known neighbour on a link.
class RouteCompiler {
 public:
  RouteCompiler(const Network& network, std::span<const PortInfo> ports, NextHopCompiler& next_hops,
                Publisher& publisher)
      : network_(network), ports_(ports), next_hops_(next_hops), publisher_(publisher) {}

  void route_changed(const Prefix& prefix);
  void neighbor_changed(const Neighbor& neighbor) { install(Prefix::host(neighbor.address)); }

 private:
  struct Installed {
    Target target;
    Lease next_hops;
  };

  void install(const Prefix& prefix);
  Installed compile(const Prefix& prefix);
  Installed compile_neighbor(const IpAddress& address);
  Installed through(std::vector<Neighbor> neighbors, NextHopCompiler::Use use);

  const Network& network_;
  std::span<const PortInfo> ports_;
  NextHopCompiler& next_hops_;
  Publisher& publisher_;
  std::map<Prefix, Installed> installed_;
};

}  // namespace headway
