#pragma once

#include <optional>

#include "base/alarms.hpp"

namespace headway {

/// Whether the kernel holds its clock to be synchronized. This only reads.
bool clock_is_synchronized();

/// Tells the operator when schedules may be following a wrong time.
class ClockMonitor {
 public:
  explicit ClockMonitor(Alarms& alarms) : alarms_(alarms) {}

  /// Call about once a second.
  void check(Now now, bool synchronized);

 private:
  Alarms& alarms_;
  std::optional<Now> last_;
};

}  // namespace headway
