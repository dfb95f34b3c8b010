#include "stages/totals.hpp"

#include <rte_cycles.h>

namespace headway {

void Totals::reserved(SlotKind kind, Slot slot, bool is_first_use) {
  if (!is_first_use) {
    // Only a worker writes its counters, so they are not reset.
    if (const Traffic so_far = lifetime_traffic(kind, slot); so_far != Traffic{}) {
      origins_[{kind, slot}] = so_far;
    }
    return;
  }
  // Writing the entries here spares the workers the page faults.
  for (const auto& [counters, cache, probes] : workers_) {
    if (kind == SlotKind::kPolicy) std::construct_at(&cache.policies()[slot]);
    if (kind == SlotKind::kPolicy) std::construct_at(&counters.policies_of_instances[slot]);
    if (kind == SlotKind::kInstance) std::construct_at(&cache.instances()[slot]);
  }
}

std::vector<std::uint64_t> Totals::rounds() const {
  std::vector<std::uint64_t> rounds;
  rounds.reserve(workers_.size());
  for (const WorkerState& worker : workers_) rounds.push_back(worker.counters.rounds.value());
  return rounds;
}

std::uint64_t Totals::drops(Drop reason) const {
  return sum([&](const auto& w) { return w.drops[static_cast<std::size_t>(reason)].value(); });
}

std::uint64_t Totals::events(PacketEvent event) const {
  return sum([&](const auto& w) { return w.events[static_cast<std::size_t>(event)].value(); });
}

PortTotals Totals::port(PortIndex port) const {
  PortTotals totals{.sent = sum([&](const auto& w) { return w.sent[port].value(); }),
                    .lost = losses_(port)};
  for (const WorkerState& worker : workers_) {
    totals.received +=
        totals.received_by_worker.emplace_back(worker.counters.received[port].value());
  }
  return totals;
}

Traffic Totals::traffic(SlotKind kind, Slot slot) const {
  const Traffic total = lifetime_traffic(kind, slot);
  const auto origin = origins_.find({kind, slot});
  if (origin == origins_.end()) return total;
  return {total.packets - origin->second.packets, total.bytes - origin->second.bytes};
}

template <class Visit>
bool Totals::walk_flows(FlowScan& scan, Visit visit) const {
  constexpr std::size_t kEntriesPerCall = 4096;
  const std::size_t size = flow_tables_.front().size();
  if (scan.progress == size * flow_tables_.size()) return false;
  const std::size_t worker = scan.progress / size;
  const std::size_t first = scan.progress % size;
  const std::size_t end = std::min(first + kEntriesPerCall, size);
  for (std::size_t i = first; i < end; ++i) visit(worker, i);
  scan.progress += end - first;
  return true;
}

bool Totals::count_flows(FlowScan& scan) const {
  const FlowTable::Time now = FlowTable::rounded(scan.steady_time);
  return walk_flows(scan, [&](std::size_t worker, std::size_t index) {
    const FlowTable::Flow flow = flow_tables_[worker].at(index);
    if (flow.is_live(now)) ++scan.flows[flow.tag];
  });
}

bool Totals::list_flows(FlowScan& scan, std::vector<LiveFlow>& flows) const {
  const FlowTable::Time now = FlowTable::rounded(scan.steady_time);
  return walk_flows(scan, [&](std::size_t worker, std::size_t index) {
    const auto found = flow_tables_[worker].labeled(index, now);
    if (!found) return;
    const auto& [flow, packet] = *found;
    flows.push_back({packet, flow.tag, worker, flow.expiry() - now, flow.marked});
  });
}

std::vector<Duration> Totals::busy_times() const {
  std::vector<Duration> times;
  times.reserve(workers_.size());
  for (const WorkerState& worker : workers_) {
    times.push_back(Duration(1s) * worker.counters.busy_ticks.value() / rte_get_tsc_hz());
  }
  return times;
}

Traffic Totals::lifetime_traffic(SlotKind kind, Slot slot) const {
  Traffic total;
  const auto add = [&](const TrafficCounter& counter) {
    total.packets += counter.packets.value();
    total.bytes += counter.bytes.value();
  };
  for (const WorkerState& worker : workers_) {
    if (kind == SlotKind::kPolicy) add(worker.cache.policies()[slot].traffic);
    if (kind == SlotKind::kPolicy) add(worker.counters.policies_of_instances[slot]);
    if (kind == SlotKind::kInstance) add(worker.cache.instances()[slot].traffic);
    if (kind == SlotKind::kLocalSid) add(worker.counters.local_sids[slot]);
    if (kind == SlotKind::kNextHopGroup) add(worker.counters.next_hops[slot]);
  }
  return total;
}

}  // namespace headway
