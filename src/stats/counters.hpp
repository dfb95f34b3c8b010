// Each worker counts in memory of its own; the control thread sums when asked.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <memory>
#include <utility>
#include <vector>

#include "cpu/large_array.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/dataplane/statistics.hpp"
#include "headway/fib/timeline.hpp"
#include "stats/flow_table.hpp"

namespace headway {

/// Only one thread writes it, so adding needs no locked instruction.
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

/// A worker's place in one policy's timeline. All that a packet needs of a list of three SIDs lies
/// in the first two cache lines, so a schedule costs nothing between two switches.
struct alignas(128) PolicyCacheEntry {
  TrafficCounter traffic;
  /// While exactly one list is in force, a copy of it and the end of its interval.
  ShortInstant only_until{};
  Encapsulation only;
  /// The same for any interval.
  ShortInstant until{};
  const Selection* selection = nullptr;
};
static_assert(offsetof(PolicyCacheEntry, only.headers.segments) + 3 * sizeof(Ipv6Address) == 128);

/// What a worker has worked out for the established flows of one instance.
struct alignas(128) InstanceCacheEntry {
  TrafficCounter traffic;
  /// It holds for this version of this service, and within these times.
  std::uint64_t version = 0;
  Slot service = 0;
  std::uint32_t tag = 0;
  ShortInstant from{};
  ShortInstant until{};
  std::optional<Slot> policy;
  /// The idle timeouts of other protocols and of TCP.
  std::array<FlowTable::Timeout, 2> timeouts{};
  /// With the instance's SID.
  Encapsulation list;
};

struct alignas(64) WorkerCounters {
  Counter& operator[](Drop reason) { return drops[static_cast<std::size_t>(reason)]; }
  Counter& operator[](PacketEvent event) { return events[static_cast<std::size_t>(event)]; }

  std::array<Counter, kDrops.size()> drops;
  std::array<Counter, kEvents.size()> events;
  std::array<Counter, kMaxPorts> received;
  std::array<Counter, kMaxPorts> sent;
  /// Of the TSC, in the rounds that found packets.
  Counter busy_ticks;
  Counter rounds;
  LargeArray<PolicyCacheEntry> policies{slot_capacity(SlotKind::kPolicy)};
  LargeArray<InstanceCacheEntry> instances{slot_capacity(SlotKind::kInstance)};
  /// What policies carry to instances, which needs no cursor of theirs.
  LargeArray<TrafficCounter> policies_of_instances{slot_capacity(SlotKind::kPolicy)};
  std::vector<TrafficCounter> local_sids{slot_capacity(SlotKind::kLocalSid)};
  std::vector<TrafficCounter> next_hops{slot_capacity(SlotKind::kNextHopGroup)};
};

class Counters : public Statistics {
 public:
  /// `losses` asks a port's device how many packets it lost.
  Counters(std::size_t workers, std::size_t flows_per_worker,
           std::function<DeviceLosses(PortIndex)> losses);

  WorkerCounters& worker(std::size_t index) { return workers_[index]; }
  /// One for each worker.
  std::span<FlowTable> flow_tables() { return flow_tables_; }

  /// As Upkeep::rounds().
  std::vector<std::uint64_t> rounds() const;

  /// For a slot that has never been used. It spares the workers the page faults.
  void prepare(SlotKind kind, Slot slot);
  /// Makes a slot read zero from now on. The workers' own counts are never written from outside.
  void restart(SlotKind kind, Slot slot);

  std::uint64_t drops(Drop reason) const override;
  std::uint64_t events(PacketEvent event) const override;
  PortTotals port(PortIndex port) const override;
  Traffic traffic(SlotKind kind, Slot slot) const override;
  bool count_flows(FlowCensus& census) const override;
  bool list_flows(FlowCensus& census, std::vector<LiveFlow>& flows) const override;
  std::vector<Duration> busy_times() const override;

 private:
  Traffic lifetime_traffic(SlotKind kind, Slot slot) const;

  /// Calls `visit(worker, index)` for the next few entries, and returns false if none was left.
  template <class Visit>
  bool walk_flows(FlowCensus& census, Visit visit) const;

  template <class Select>
  std::uint64_t sum(Select select) const {
    std::uint64_t total = 0;
    for (const WorkerCounters& worker : workers_) total += select(worker);
    return total;
  }

  std::vector<WorkerCounters> workers_;
  std::vector<FlowTable> flow_tables_;
  std::function<DeviceLosses(PortIndex)> losses_;
  std::map<std::pair<SlotKind, Slot>, Traffic> origins_;
};

}  // namespace headway
