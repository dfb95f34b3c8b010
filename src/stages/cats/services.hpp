// The CATS stage: it puts each flow for a service on an instance, and gives it the segment list.
#pragma once

#include "headway/fib/path_list.hpp"
#include "stages/cats/affinity.hpp"
#include "stages/cats/instance_cache.hpp"
#include "stages/output/hold_queue.hpp"
#include "stages/output/icmp.hpp"

namespace headway {

class ServiceStage {
 public:
  /// `own` and `all` are flow tables, as for Affinity.
  ServiceStage(const Context& context, Icmp& icmp, HoldQueue& hold_queue, FlowTable& own,
               std::span<const FlowTable> all)
      : context_(context),
        icmp_(icmp),
        hold_queue_(hold_queue),
        affinity_(context, own, all),
        fast_path_(context, own) {}

  /// Returns the packets that no service has carried or dropped.
  IndexSet process(Burst& burst, IndexSet packets);

  /// The slow path, for one packet. `result` is a service or a dispatch.
  Verdict try_service(Burst& burst, std::size_t index, FibResult result);

 private:
  Verdict without_instance(Burst& burst, std::size_t index, const Service& service) const;

  const Context& context_;
  Icmp& icmp_;
  HoldQueue& hold_queue_;
  Affinity affinity_;
  InstanceCache fast_path_;
};

}  // namespace headway
