// Compiles one routing table's part of the FIB: its plain routes, steered prefixes, per-flow rules
// and services. It is told of changes in the underlay and in the policies, which all tables share.
#pragma once

#include "base/slice.hpp"
#include "compile/fib/flow_compiler.hpp"
#include "compile/fib/route_compiler.hpp"
#include "compile/fib/steering_compiler.hpp"

namespace headway {

class VrfCompiler {
 public:
  /// What the compilers of all routing tables share.
  struct Shared {
    const Headend& headend;
    std::span<const PortInfo> ports;
    AdjacencyCompiler& adjacencies;
    PolicyCompiler& policies;
    Publisher& publisher;
  };

  VrfCompiler(Vrf& vrf, const Shared& shared);
  VrfCompiler(const VrfCompiler&) = delete;
  VrfCompiler& operator=(const VrfCompiler&) = delete;

  /// A route of this table has changed.
  void route_changed(const Prefix& prefix);
  /// The underlay's route to some SIDs or BGP next hops has changed.
  void underlay_changed(const Prefix& prefix);
  void neighbor_changed(const Neighbor& neighbor) { routes_.neighbor_changed(neighbor); }
  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const std::shared_ptr<const CompiledPolicy>& after);

  // Each spends up to about `slice` on each kind of change, and returns true if some may be left.
  // Policies are compiled between the two: steering holds them, and services are built from them.
  bool compile_steering(Instant now, Slice slice);
  bool compile_services_and_path_lists(Slice slice);

  ServiceCompiler& services() { return services_; }
  const ServiceCompiler& services() const { return services_; }
  const PathListCompiler& path_lists() const { return path_lists_; }
  SteeringCompiler& steering() { return steering_; }
  const SteeringCompiler& steering() const { return steering_; }
  const FlowCompiler& flows() const { return flows_; }
  /// Has every path list rebuilt.
  void rebuild_path_lists();

 private:
  Vrf& vrf_;
  RouteCompiler routes_;
  ServiceCompiler services_;
  PathListCompiler path_lists_;
  SteeringCompiler steering_;
  FlowCompiler flows_;
};

}  // namespace headway
