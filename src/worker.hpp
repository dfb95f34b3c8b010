#pragma once

#include <atomic>
#include <optional>
#include <span>

#include "headway/time.hpp"
#include "stages/pipeline.hpp"
#include "stages/probe/prober.hpp"
#include "stages/probe/read_progress.hpp"
#include "transmitter.hpp"

namespace headway {

/// Polls its share of the receive queues, and runs each burst to completion.
class Worker {
 public:
  struct Shared {
    const DataplaneSettings& settings;
    std::span<const Port> ports;
    /// May be null.
    const Tun* tun;
    const Fib& fib;
    const TraceSessions& sessions;
    WorkerStates& states;
    RequestQueues& requests;
    const Clock& clock;
  };

  Worker(std::uint16_t index, const Shared& shared, rte_mempool& pool, Rcu::Reader reader);

  /// Returns after stop().
  void run();
  void stop() { stopping_.store(true, std::memory_order_relaxed); }

 private:
  struct Queue {
    PortIndex port;
    std::uint16_t number;
    /// Its number in `progress_`, if replies to probes can come by it.
    std::optional<std::size_t> for_replies;
  };

  /// Each poll returns how many packets it found.
  std::size_t poll_wire(const Queue& queue);
  std::size_t poll_taps();
  std::size_t poll_tap(PortIndex port);

  /// Processes what has been received, a VLAN at a time.
  void sort_by_vlan(PortIndex parent);
  void process(PortIndex port);
  /// Processes a burst one packet at a time, because some of them are traced.
  void process_traced(const SessionList& sessions);
  /// These two return how many packets they have dealt with.
  std::size_t resume(Now now);
  std::size_t attend_to_probes(std::uint64_t ticks);
  void sleep_if_idle();

  std::uint16_t index_;
  Shared shared_;
  WorkerCounters& counters_;
  RequestQueue& requests_;
  Rcu::Reader reader_;
  std::vector<Queue> queues_;
  /// An epoll over this worker's queue of each TAP, if there is any.
  Descriptor taps_;
  Pipeline pipeline_;
  Transmitter transmitter_;
  ReadProgress progress_;
  /// Only the first worker has one.
  std::optional<Prober> prober_;
  /// When probes are next seen to, by the TSC.
  std::uint64_t probes_due_ = 0;
  Burst burst_{};
  Burst resumed_{};
  unsigned empty_rounds_ = 0;
  std::atomic<bool> stopping_{false};
};

}  // namespace headway
