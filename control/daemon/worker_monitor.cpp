#include "daemon/worker_monitor.hpp"

#include "base/text.hpp"

namespace headway {

void WorkerMonitor::check(std::span<const std::uint64_t> rounds) {
  // One check may come before a worker's first round, or after the whole process was stopped.
  constexpr unsigned kChecksToStall = 2;
  constexpr const char* kAlarm = "worker_stalled";

  workers_.resize(rounds.size());
  std::vector<std::size_t> stalled;
  for (std::size_t i = 0; i < rounds.size(); ++i) {
    Progress& worker = workers_[i];
    worker = {rounds[i], rounds[i] == worker.rounds ? worker.checks_without + 1 : 0};
    if (worker.checks_without >= kChecksToStall) stalled.push_back(i);
  }
  if (stalled.empty()) return alarms_.clear(kAlarm);
  alarms_.raise(kAlarm, fmt::format("worker {} has stopped polling; its packets are lost, and "
                                    "changes to the tables may have to wait",
                                    joined(stalled, " and ")));
}

}  // namespace headway
