// Tells the prober how far a worker has read the queues by which replies can come, and when these
// may have overflowed.
#pragma once

#include <utility>
#include <vector>

#include "packet/burst.hpp"
#include "queues/probe_channel.hpp"

namespace headway {

class ReadProgress {
 public:
  explicit ReadProgress(ProbeChannel& channel) : channel_(channel) {}

  /// Returns the queue's number for polled().
  std::size_t add_queue() {
    queues_.emplace_back();
    return queues_.size() - 1;
  }

  /// Call after a burst from the queue has been processed.
  void polled(std::size_t number, std::size_t packets) {
    Queue& queue = queues_[number];
    // Some drivers give at most half a burst.
    if (packets == kBurstSize || packets == kBurstSize / 2) {
      queue.backlog += packets;
      return;
    }
    if (queue.backlog >= kSmallestRing || mark_ - queue.emptied > kStall) {
      blind_from_ = std::min(blind_from_, queue.emptied);
    }
    queue = {mark_, 0};
  }

  /// Call every little while, before a round of polling, with an exact reading of the clock.
  void mark(Now exact) {
    channel_.set_time(exact);
    const ProbeTime now = probe_time(exact.steady);
    if (blind_from_ != ProbeTime::max()) {
      channel_.report({std::exchange(blind_from_, ProbeTime::max()), now});
    }
    ProbeTime read_until = ProbeTime::max();
    for (const Queue& queue : queues_) read_until = std::min(read_until, queue.emptied);
    channel_.set_read_until(read_until);
    mark_ = now;
  }

 private:
  /// A queue that held this many packets, or was left for this long, may have dropped some.
  static constexpr std::size_t kSmallestRing = 512;
  static constexpr std::chrono::milliseconds kStall{20};

  struct Queue {
    /// The queue has been empty since then.
    ProbeTime emptied;
    /// The packets that it has given without being empty in between.
    std::size_t backlog = 0;
  };

  ProbeChannel& channel_;
  std::vector<Queue> queues_;
  ProbeTime mark_;
  ProbeTime blind_from_ = ProbeTime::max();
};

}  // namespace headway
