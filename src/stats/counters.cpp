#include "stats/counters.hpp"

#include <rte_cycles.h>

namespace headway {

Counters::Counters(std::size_t workers, std::size_t flows_per_worker,
                   std::function<DeviceLosses(PortIndex)> losses)
    : workers_(workers), losses_(std::move(losses)) {
  for (std::size_t i = 0; i < workers; ++i) flow_tables_.emplace_back(flows_per_worker);
}

void Counters::prepare(SlotKind kind, Slot slot) {
  if (kind == SlotKind::kService && slot == 0) {
    for (FlowTable& table : flow_tables_) table.prepare_labels();
  }
  for (const WorkerCounters& worker : workers_) {
    if (kind == SlotKind::kPolicy) std::construct_at(&worker.policies[slot]);
    if (kind == SlotKind::kPolicy) std::construct_at(&worker.policies_of_instances[slot]);
    if (kind == SlotKind::kInstance) std::construct_at(&worker.instances[slot]);
  }
}

void Counters::restart(SlotKind kind, Slot slot) {
  if (const Traffic so_far = lifetime_traffic(kind, slot); so_far != Traffic{}) {
    origins_[{kind, slot}] = so_far;
  }
}

std::vector<std::uint64_t> Counters::rounds() const {
  std::vector<std::uint64_t> rounds;
  rounds.reserve(workers_.size());
  for (const WorkerCounters& worker : workers_) rounds.push_back(worker.rounds.value());
  return rounds;
}

std::uint64_t Counters::drops(Drop reason) const {
  return sum([&](const auto& w) { return w.drops[static_cast<std::size_t>(reason)].value(); });
}

std::uint64_t Counters::events(PacketEvent event) const {
  return sum([&](const auto& w) { return w.events[static_cast<std::size_t>(event)].value(); });
}

PortTotals Counters::port(PortIndex port) const {
  PortTotals totals{.sent = sum([&](const auto& w) { return w.sent[port].value(); }),
                    .lost = losses_(port)};
  for (const WorkerCounters& worker : workers_) {
    totals.received += totals.received_by_worker.emplace_back(worker.received[port].value());
  }
  return totals;
}

Traffic Counters::traffic(SlotKind kind, Slot slot) const {
  const Traffic total = lifetime_traffic(kind, slot);
  const auto origin = origins_.find({kind, slot});
  if (origin == origins_.end()) return total;
  return {total.packets - origin->second.packets, total.bytes - origin->second.bytes};
}

template <class Visit>
bool Counters::walk_flows(FlowCensus& census, Visit visit) const {
  constexpr std::size_t kEntriesPerCall = 4096;
  const std::size_t size = flow_tables_.front().size();
  if (census.progress == size * flow_tables_.size()) return false;
  const std::size_t worker = census.progress / size;
  const std::size_t first = census.progress % size;
  const std::size_t end = std::min(first + kEntriesPerCall, size);
  for (std::size_t i = first; i < end; ++i) visit(worker, i);
  census.progress += end - first;
  return true;
}

bool Counters::count_flows(FlowCensus& census) const {
  const FlowTable::Time now = FlowTable::rounded(census.steady_time);
  return walk_flows(census, [&](std::size_t worker, std::size_t index) {
    const FlowTable::Flow flow = flow_tables_[worker].at(index);
    if (flow.is_live(now)) ++census.flows[flow.tag];
  });
}

bool Counters::list_flows(FlowCensus& census, std::vector<LiveFlow>& flows) const {
  const FlowTable::Time now = FlowTable::rounded(census.steady_time);
  return walk_flows(census, [&](std::size_t worker, std::size_t index) {
    const auto found = flow_tables_[worker].labeled(index, now);
    if (!found) return;
    const auto& [flow, packet] = *found;
    flows.push_back({packet, flow.tag, worker, flow.expiry() - now, flow.marked});
  });
}

std::vector<Duration> Counters::busy_times() const {
  std::vector<Duration> times;
  times.reserve(workers_.size());
  for (const WorkerCounters& worker : workers_) {
    times.push_back(Duration(1s) * worker.busy_ticks.value() / rte_get_tsc_hz());
  }
  return times;
}

Traffic Counters::lifetime_traffic(SlotKind kind, Slot slot) const {
  Traffic total;
  const auto add = [&](const TrafficCounter& counter) {
    total.packets += counter.packets.value();
    total.bytes += counter.bytes.value();
  };
  for (const WorkerCounters& worker : workers_) {
    if (kind == SlotKind::kPolicy) add(worker.policies[slot].traffic);
    if (kind == SlotKind::kPolicy) add(worker.policies_of_instances[slot]);
    if (kind == SlotKind::kInstance) add(worker.instances[slot].traffic);
    if (kind == SlotKind::kLocalSid) add(worker.local_sids[slot]);
    if (kind == SlotKind::kNextHopGroup) add(worker.next_hops[slot]);
  }
  return total;
}

}  // namespace headway
