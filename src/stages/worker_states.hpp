// What each worker writes as it forwards: its counters, its cache and its flow table. The control
// thread owns the memory, so that it can read them.
#pragma once

#include <memory>
#include <span>
#include <vector>

#include "queues/probe_channel.hpp"
#include "stages/cats/flow_table.hpp"
#include "stages/common/selection_cache.hpp"
#include "stages/probe/prober.hpp"
#include "stats/counters.hpp"

namespace headway {

struct WorkerState {
  WorkerCounters counters;
  SelectionCache cache;
  ProbeChannel probes;
};

class WorkerStates {
 public:
  /// All memory of the flow tables is taken here. Taking it with the first service would stall the
  /// control thread, and a lack of it would show only then.
  WorkerStates(std::size_t workers, std::size_t flows_per_worker) : states_(workers) {
    for (std::size_t i = 0; i < workers; ++i) {
      flow_tables_.emplace_back(flows_per_worker).prepare_labels();
      states_[i].cache.follow(*verdicts_);
    }
  }

  WorkerState& operator[](std::size_t worker) { return states_[worker]; }
  std::span<const WorkerState> all() const { return states_; }
  /// One for each worker. A worker may read those of the others.
  std::span<FlowTable> flow_tables() { return flow_tables_; }

  /// For a prober in the first worker.
  Prober::Workers for_prober() {
    Prober::Workers workers{{}, *verdicts_, states_.front().counters};
    for (WorkerState& state : states_) workers.channels.push_back(&state.probes);
    return workers;
  }

 private:
  std::unique_ptr<InvalidationLog> verdicts_ = std::make_unique<InvalidationLog>();
  std::vector<WorkerState> states_;
  std::vector<FlowTable> flow_tables_;
};

}  // namespace headway
