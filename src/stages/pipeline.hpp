// The packet path of one worker: the stages, in the order in which a packet meets them.
//
// Each stage is a plain loop over a set of packets, and returns those that it leaves to the next.
// It prefetches what it will read, so the cache misses of a whole burst overlap. No stage locks,
// allocates, does I/O or writes memory that another worker uses.
#pragma once

#include "fib/fib.hpp"
#include "stages/input/parse.hpp"
#include "stages/local_sid/endpoint.hpp"
#include "stages/local_sid/sid_egress.hpp"
#include "stages/output/encapsulation.hpp"
#include "stages/probe/probe_stage.hpp"
#include "stages/steer/flow_rules.hpp"
#include "stages/steer/prefixes.hpp"
#include "stages/worker_states.hpp"

namespace headway {

class Pipeline {
 public:
  /// The most packet buffers that a pipeline keeps from one burst to the next.
  static constexpr std::size_t kKeptBuffers = NeighborQueue::kCapacity + Reassembler::kCapacity;

  /// The pipeline of one of the workers.
  Pipeline(const DataplaneSettings& settings, const Fib& fib, WorkerStates& workers,
           std::size_t worker, RequestQueue& requests, rte_mempool& pool)
      : Pipeline({settings, workers[worker].counters, workers[worker].cache, requests, pool,
                  workers[worker].probes},
                 fib, workers.flow_tables()[worker], workers.flow_tables(), worker) {}
  /// Of the flow tables, the pipeline writes only `own`, which need not be one of `all`.
  Pipeline(const Context& context, const Fib& fib, FlowTable& own, std::span<const FlowTable> all,
           std::size_t worker);

  /// Rewrites the burst's packets in place and sets its verdicts.
  void process(Burst& burst);
  /// Processes a burst of one packet, and fills in all of `trace` but its time.
  void trace(Burst& burst, PacketTrace& trace);

  /// Whether packets are held or half reassembled, so that resume() is needed even while none come.
  bool has_unfinished() {
    return !neighbor_queue_.empty() || !hold_queue_.empty() || !endpoint_.reassembler().empty();
  }
  bool is_holding() const { return !hold_queue_.empty(); }
  /// Fills a burst, whose time is set, with packets that have waited, and processes it.
  /// Returns false if none was due.
  bool resume(Burst& burst);

 private:
  void begin(const Burst& burst);
  /// The stages that follow the endpoint stage.
  void forward(Burst& burst, IndexSet packets);

  Context context_;
  const Fib& fib_;
  // What several stages use.
  Icmp icmp_{context_};
  NeighborQueue neighbor_queue_{context_, icmp_};
  HoldQueue hold_queue_{context_};
  PolicyCache policies_{context_, hold_queue_};
  // The stages. One that calls another comes after it.
  InputStage input_{context_};
  EndpointStage endpoint_{context_, icmp_};
  RoutingStage routing_{context_, icmp_, neighbor_queue_};
  ProbeStage probes_{context_, routing_};
  SidEgressStage sid_egress_{context_, icmp_, policies_, routing_};
  ServiceStage services_;
  PathListWalker path_lists_{context_, icmp_, services_, policies_};
  FlowRuleStage flow_rules_{context_, path_lists_};
  PrefixStage prefixes_{context_, icmp_, policies_, path_lists_};
  EncapsulationStage encapsulation_;
};

}  // namespace headway
