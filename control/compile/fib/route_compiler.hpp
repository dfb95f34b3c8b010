#pragma once

#include <map>

#include "compile/underlay/adjacency_compiler.hpp"
#include "headway/dataplane/settings.hpp"
#include "model/model.hpp"

namespace headway {

/// Keeps the FIB's table of plain routes, with a host route for each known neighbor on a link.
class RouteCompiler {
 public:
  RouteCompiler(const Vrf& vrf, std::span<const PortInfo> ports, AdjacencyCompiler& adjacencies,
                Publisher& publisher)
      : table_(vrf.table),
        kernel_rib_(vrf.routes),
        ports_(ports),
        adjacencies_(adjacencies),
        publisher_(publisher) {}

  void route_changed(const Prefix& prefix);
  void neighbor_changed(const Neighbor& neighbor) { install(Prefix::host(neighbor.address)); }

 private:
  struct Installed {
    FibResult result;
    Lease next_hops;
  };

  void install(const Prefix& prefix);
  Installed compile(const Prefix& prefix);
  Installed compile_neighbor(const IpAddress& address);
  Installed through(std::vector<Neighbor> neighbors, AdjacencyCompiler::Use use);

  TableId table_;
  const KernelRib& kernel_rib_;
  std::span<const PortInfo> ports_;
  AdjacencyCompiler& adjacencies_;
  Publisher& publisher_;
  std::map<Prefix, Installed> installed_;
};

}  // namespace headway
