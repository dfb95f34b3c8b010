// The routing stage: plain IP forwarding, for the packets that no segment list carries.
#pragma once

#include "stages/output/neighbor_queue.hpp"

namespace headway {

class RoutingStage {
 public:
  RoutingStage(const Context& context, Icmp& icmp, NeighborQueue& neighbor_queue)
      : context_(context), icmp_(icmp), neighbor_queue_(neighbor_queue) {}

  /// Each packet ends up in the burst's `to_port`, `to_linux` or `held`, or is counted as a drop.
  void process(Burst& burst, IndexSet packets);

  /// Sends each packet to the next-hop group that its result names.
  void forward(Burst& burst, IndexSet packets);

 private:
  const Context& context_;
  Icmp& icmp_;
  NeighborQueue& neighbor_queue_;
};

}  // namespace headway
