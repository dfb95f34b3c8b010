// The sums over all workers, which the control thread works out when it is asked.
#pragma once

#include <functional>
#include <map>
#include <utility>
#include <vector>

#include "fib/fib.hpp"
#include "stages/worker_states.hpp"

namespace headway {

class Totals : public Statistics, public SlotObserver {
 public:
  /// `losses` asks a port's device how many packets it lost.
  Totals(WorkerStates& workers, std::function<DeviceLosses(PortIndex)> losses)
      : workers_(workers.all()), flow_tables_(workers.flow_tables()), losses_(std::move(losses)) {}

  /// As DataplaneHealth::rounds().
  std::vector<std::uint64_t> rounds() const;

  /// Makes the slot's traffic read zero from now on.
  void reserved(SlotKind kind, Slot slot, bool is_first_use) override;

  std::uint64_t drops(Drop reason) const override;
  std::uint64_t events(PacketEvent event) const override;
  PortTotals port(PortIndex port) const override;
  Traffic traffic(SlotKind kind, Slot slot) const override;
  bool count_flows(FlowScan& scan) const override;
  bool list_flows(FlowScan& scan, std::vector<LiveFlow>& flows) const override;
  std::vector<Duration> busy_times() const override;

 private:
  Traffic lifetime_traffic(SlotKind kind, Slot slot) const;

  /// Calls `visit(worker, index)` for the next few entries, and returns false if none was left.
  template <class Visit>
  bool walk_flows(FlowScan& scan, Visit visit) const;

  template <class Select>
  std::uint64_t sum(Select select) const {
    std::uint64_t total = 0;
    for (const WorkerState& worker : workers_) total += select(worker.counters);
    return total;
  }

  std::span<const WorkerState> workers_;
  std::span<const FlowTable> flow_tables_;
  std::function<DeviceLosses(PortIndex)> losses_;
  /// What a slot had carried when it was last reserved.
  std::map<std::pair<SlotKind, Slot>, Traffic> origins_;
};

}  // namespace headway
