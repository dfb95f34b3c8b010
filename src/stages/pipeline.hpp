// The packet path of one worker.
//
// Each stage is a plain loop over a set of packets. It prefetches what the next stage will read, so
// the cache misses of a whole burst overlap. Nothing here locks, allocates, does I/O or writes
// memory that another worker uses.
#pragma once

#include <cstdint>

#include "stages/cats/affinity.hpp"
#include "stages/cats/instance_cache.hpp"
#include "stages/input/parse.hpp"
#include "stages/local_sid/endpoint.hpp"
#include "stages/output/rewrite.hpp"
#include "stages/steer/policy_cache.hpp"

namespace headway {

class Pipeline {
 public:
  /// The most packet buffers that it keeps from one burst to the next.
  static constexpr std::size_t kKeptBuffers = HoldQueue::kCapacity + Reassembler::kCapacity;

  /// `flows` are the tables of all workers.
  Pipeline(const Context& context, std::span<FlowTable> flows, std::size_t worker)
      : Pipeline(context, flows[worker], flows, worker) {}
  /// With a table that need not be one of those, which it then only reads.
  Pipeline(const Context& context, FlowTable& own, std::span<const FlowTable> flows,
           std::size_t worker);

  /// Rewrites the burst's packets in place and sets its verdicts.
  void process(Burst& burst);
  /// The same for a burst of one. It fills in all of the packet trace but its time.
  void trace(Burst& burst, PacketTrace& trace);

  /// Whether it has kept packets, so that resume() should be called even while none come.
  bool has_unfinished() { return !hold_queue_.empty() || !endpoint_.reassembler().empty(); }
  /// Fills a burst, whose time is set, with packets that have waited, and processes it. Returns
  /// false if none was due.
  bool resume(Burst& burst);

 private:
  enum class Verdict : std::uint8_t { kCarried, kDropped, kNoPath };

  void find_binding_again(Burst& burst, std::size_t index) const;
  /// All that follows the local SIDs.
  void forward(Burst& burst, IndexSet packets);

  // These take packets that no earlier stage has settled, and some return those still unsettled.
  void follow_bindings(Burst& burst, IndexSet packets);
  IndexSet serve(Burst& burst, IndexSet packets);
  IndexSet steer_flows(Burst& burst, IndexSet packets);
  IndexSet steer(Burst& burst, IndexSet packets);
  IndexSet walk_path_lists(Burst& burst, IndexSet packets);
  /// The short way, for a path list without a service whose first policy has just one list in
  /// force.
  IndexSet take_first_steps(Burst& burst, IndexSet packets);
  void route(Burst& burst, IndexSet packets);

  /// Refuses the packets that no router may forward, and returns the others.
  IndexSet admit(Burst& burst, IndexSet packets);

  /// These give the packet its segment list, or count it as a drop, unless there is no path.
  Verdict try_policy(Burst& burst, std::size_t index, Slot policy, bool may_drop);
  Verdict try_service(Burst& burst, std::size_t index, FibResult result);
  Verdict walk_path_list(Burst& burst, std::size_t index, const PathList& path_list);
  void append_sid(Burst& burst, std::size_t index, const std::optional<Segment>& last_sid,
                  std::optional<Encap> encap = {});
  /// Counts nothing for packets that were counted before they waited.
  void note(const Burst& burst, PacketEvent event, IndexSet packets);

  /// Scratch space of take_first_steps().
  FibResults first_policies_{};
  Context context_;
  WorkerCounters& counters_;
  Parser parser_;
  Icmp icmp_;
  Endpoint endpoint_;
  PolicyCache cache_;
  Affinity affinity_;
  InstanceCache instance_cache_;
  HoldQueue hold_queue_;
  Rewriter rewriter_;
  /// The packets of the current burst that have been given a segment list.
  IndexSet steered_;
  /// Those of them whose headers differ from the list's.
  IndexSet appended_;
  /// Those that were steered, and found no path.
  IndexSet fallback_;
  /// Those that no service is to take.
  IndexSet unserved_;
  /// Those that have next hops to take if plain routing has no route.
  IndexSet with_next_hops_;
  std::array<Slot, kBurstSize> last_resorts_{};
};

}  // namespace headway
