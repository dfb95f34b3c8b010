#pragma once

#include <cstdint>
#include <span>
#include <vector>

#include "base/alarms.hpp"

namespace headway {

/// Raises an alarm for as long as a worker polls no more.
class WorkerMonitor {
 public:
  explicit WorkerMonitor(Alarms& alarms) : alarms_(alarms) {}

  /// Call once a second, with the rounds that each worker has made.
  void check(std::span<const std::uint64_t> rounds);

 private:
  struct Progress {
    std::uint64_t rounds = 0;
    unsigned checks_without = 0;
  };

  Alarms& alarms_;
  std::vector<Progress> workers_;
};

}  // namespace headway
