// The packet path of one worker.
//
// Each stage is a plain loop over a set of packets. It prefetches what the next stage will read, so
// the cache misses of a whole burst overlap. Nothing here locks, allocates, does I/O or writes
// memory that another worker uses.
#pragma once

#include <cstdint>

#include "pipeline/affinity.hpp"
#include "pipeline/burst.hpp"
#include "tables/tables.hpp"

namespace headway {

class Pipeline {
 public:
  Pipeline(const Tables& tables, Counters& counters, std::size_t worker, std::uint64_t hash_seed)
      : tables_(tables),
        counters_(counters.worker(worker)),
        affinity_(tables, counters.flow_tables(), worker, hash_seed),
        hash_seed_(hash_seed) {}

  /// Rewrites the burst's packets in place and sets its verdicts.
  void process(Burst& burst);

 private:
  enum class Verdict : std::uint8_t { kCarried, kDropped, kNoPath };

  /// Returns the packets that matched.
  IndexSet look_up(Lookup table, Burst& burst, IndexSet packets) const;

  // Each of these takes packets that no earlier stage has settled and returns those still
  // unsettled.
  IndexSet serve(Burst& burst, IndexSet packets);
  IndexSet steer(Burst& burst, IndexSet packets);
  void route(Burst& burst, IndexSet packets);

  /// Counts as drops the packets that no router may forward, and returns the others.
  IndexSet admit(const Burst& burst, IndexSet packets);

  /// These give the packet its segment list, or count it as a drop, unless there is no path.
  Verdict try_policy(Packet& packet, Slot policy, const Ipv6Address* last_sid, bool may_drop,
                     Instant now);
  Verdict try_service(Burst& burst, std::size_t index, Target target);
  Verdict follow_chain(Burst& burst, std::size_t index, const Chain& chain);

  /// The list in force for a flow, or null if the policy has no valid path.
  const Encapsulation* choose_list(Slot policy, FlowHash hash, Instant now);
  Selection seek(Slot policy, Instant now);
  /// For a time outside the timeline's stretch; it is counted.
  Selection select_slowly(const Timeline& timeline, Instant now);

  const Tables& tables_;
  WorkerCounters& counters_;
  Affinity affinity_;
  std::uint64_t hash_seed_;
  /// The packets of the current burst that have been given a segment list.
  IndexSet steered_;
  /// Those whose service had no instance.
  IndexSet unserved_;
  /// Those whose target already names the next hops to take if plain routing has no route.
  IndexSet with_next_hops_;
};

}  // namespace headway
