// The stage for packets whose local SID says where they go: to an adjacency (End.X, End.DX4,
// End.DX6), or into a policy (End.B6.Encaps). RFC 8986, 4.2, 4.4, 4.5, 4.13 and 4.14.
#pragma once

#include "stages/output/routing.hpp"
#include "stages/steer/policy_cache.hpp"

namespace headway {

class SidEgressStage {
 public:
  SidEgressStage(const Context& context, Icmp& icmp, PolicyCache& policies, RoutingStage& routing)
      : context_(context), icmp_(icmp), policies_(policies), routing_(routing) {}

  /// Settles all of the packets, which must be in the burst's `via_sid`.
  void process(Burst& burst, IndexSet packets);

  /// Renews the result of a packet that comes back from the neighbor queue.
  void look_up_again(Burst& burst, std::size_t index) const;

 private:
  void bind(Burst& burst, std::size_t index, FibResult binding);

  const Context& context_;
  Icmp& icmp_;
  PolicyCache& policies_;
  RoutingStage& routing_;
};

}  // namespace headway
