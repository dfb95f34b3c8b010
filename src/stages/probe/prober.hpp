// The prober: it sends every list's probes, and judges the replies. The first worker runs it
// between bursts, so a verdict reaches all workers without the control thread.
#pragma once

#include <functional>
#include <span>
#include <vector>

#include "fib/fib.hpp"
#include "queues/request_queue.hpp"
#include "stages/probe/session.hpp"
#include "stages/probe/timer_wheel.hpp"
#include "stats/counters.hpp"

struct rte_mempool;

namespace headway {

class Prober {
 public:
  /// Takes all the frames, and returns how many of them, from the first on, have left.
  using Send = std::function<std::size_t(PortIndex, std::span<rte_mbuf*>)>;

  /// What the prober shares with the workers.
  struct Workers {
    std::vector<ProbeChannel*> channels;
    /// The prober logs here each policy whose probes have come to another verdict.
    InvalidationLog& verdicts;
    /// Those of its own worker.
    WorkerCounters& counters;
  };

  Prober(const Fib& fib, Workers workers, RequestQueue& requests, rte_mempool& pool,
         const Clock& clock, Send send);

  /// Takes in the replies, and sends up to a burst of probes. Returns how many of both there were.
  /// `now` must be exact.
  std::size_t run(Now now);
  /// Whether run() has left probes that are due.
  bool is_behind() const { return is_behind_; }

 private:
  struct Due {
    Slot slot;
    const Probe* probe;
    /// kNoPort once the frame has been dealt with.
    PortIndex port;
    rte_mbuf* frame;
  };
  /// When a port refused a probe, and how many frames it had taken from this worker by then.
  struct Refusal {
    ProbeTime time;
    std::uint64_t frames_sent;
  };
  static constexpr PortIndex kNoPort = UINT16_MAX;

  void follow_fib();
  void follow(Slot slot);
  std::size_t take_replies();
  void take(const ProbeReply& reply);
  /// With thousands of lists, cache misses are most of the cost.
  void prefetch(std::span<const Slot> slots, bool with_headers) const;
  /// Returns how many probes it has put into `due_`.
  std::size_t attend_to_sessions();
  bool build(Due& due);
  void send(std::span<Due> all);
  /// For a port that has refused a probe: whether that probe is as good as lost.
  bool is_stuck(PortIndex port);
  /// Reports the session's verdict if that has changed, and sets its timer.
  void leave(Slot slot, const Probe& probe);

  const Fib& fib_;
  Workers workers_;
  WorkerCounters& counters_ = workers_.counters;
  RequestQueue& requests_;
  rte_mempool& pool_;
  const Clock& clock_;
  Send send_;

  LargeArray<ProbeSession> sessions_{slot_capacity(SlotKind::kProbe)};
  TimerWheel timers_{sessions_.size()};
  std::uint64_t log_position_ = 0;
  bool is_behind_ = false;
  std::array<std::optional<Refusal>, kMaxPorts> refusals_;
  // For one run.
  const Generation* generation_ = nullptr;
  ProbeRound round_{};
  std::array<Slot, kBurstSize> slots_{};
  std::array<ProbeReply, kBurstSize> replies_{};
  std::array<Due, kBurstSize> due_{};
};

}  // namespace headway
