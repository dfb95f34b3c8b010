#pragma once

#include <atomic>
#include <span>

#include "headway/clock.hpp"
#include "pipeline/pipeline.hpp"
#include "ports/port.hpp"

namespace headway {

/// Polls its share of the receive queues, and runs each burst to completion.
class Worker {
 public:
  struct Shared {
    const DataplaneSettings& settings;
    std::span<const Port> ports;
    const Tables& tables;
    const Clock& clock;
  };

  Worker(std::uint16_t index, const Shared& shared, Counters& counters, Reclaimer::Reader reader);

  /// Returns after stop().
  void run();
  void stop() { stopping_.store(true, std::memory_order_relaxed); }

 private:
  /// Both return how many packets they found.
  std::size_t poll_wire(PortIndex port, std::uint16_t queue);
  std::size_t poll_tap(PortIndex port);

  void dispatch();
  /// Frees and counts what the device refuses. Returns how many it took.
  template <class DeviceOrTap>
  std::size_t send(const DeviceOrTap& device, IndexSet packets);
  void rest();

  std::uint16_t index_;
  Shared shared_;
  WorkerCounters& counters_;
  Reclaimer::Reader reader_;
  Pipeline pipeline_;
  Burst burst_{};
  unsigned empty_rounds_ = 0;
  std::atomic<bool> stopping_{false};
};

}  // namespace headway
