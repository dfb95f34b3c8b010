// Each worker counts in memory of its own; the control thread sums when asked.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <vector>

#include "cpu/large_array.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/dataplane/statistics.hpp"

namespace headway {

/// Only one thread writes a counter, so adding needs no locked instruction.
class Counter {
 public:
  /// From a relaxed load and store, GCC would make three instructions.
  void add(std::uint64_t amount = 1) { asm("addq %1, %0" : "+m"(value_) : "er"(amount) : "cc"); }
  std::uint64_t value() const { return value_.load(std::memory_order_relaxed); }

 private:
  std::atomic<std::uint64_t> value_{0};
};

struct TrafficCounter {
  void add_packet(std::uint64_t size) {
    packets.add();
    bytes.add(size);
  }

  Counter packets;
  Counter bytes;
};

struct alignas(64) WorkerCounters {
  Counter& operator[](Drop reason) { return drops[static_cast<std::size_t>(reason)]; }
  Counter& operator[](PacketEvent event) { return events[static_cast<std::size_t>(event)]; }

  std::array<Counter, kDrops.size()> drops;
  std::array<Counter, kEvents.size()> events;
  std::array<Counter, kMaxPorts> received;
  std::array<Counter, kMaxPorts> sent;
  /// TSC ticks spent in the rounds of polling that found packets.
  Counter busy_ticks;
  Counter rounds;
  /// What policies carry to service instances. The rest of their traffic is counted in the cache.
  LargeArray<TrafficCounter> policies_of_instances{slot_capacity(SlotKind::kPolicy)};
  std::vector<TrafficCounter> local_sids{slot_capacity(SlotKind::kLocalSid)};
  std::vector<TrafficCounter> next_hops{slot_capacity(SlotKind::kNextHopGroup)};
};

}  // namespace headway
