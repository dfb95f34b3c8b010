#pragma once

#include <optional>

#include "base/alarms.hpp"

namespace headway {

/// Whether the kernel reports its clock as synchronized. The call adjusts nothing.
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
