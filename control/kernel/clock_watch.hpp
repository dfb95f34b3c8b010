#pragma once

#include <optional>

#include "base/alarms.hpp"

namespace headway {

/// Whether the kernel holds its clock to be synchronised. This only reads.
bool clock_is_synchronised();

/// Tells the operator when schedules may be following a wrong time.
class ClockWatch {
 public:
  explicit ClockWatch(Alarms& alarms) : alarms_(alarms) {}

  /// Call about once a second.
  void check(Now now, bool synchronised);

 private:
  Alarms& alarms_;
  std::optional<Now> last_;
};

}  // namespace headway
