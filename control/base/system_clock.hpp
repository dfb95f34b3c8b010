#pragma once

#include <ctime>

#include "headway/time.hpp"

namespace headway {

/// CLOCK_REALTIME. The coarse clock would be cheaper, but would switch up to a tick late.
class SystemClock : public Clock {
 public:
  Now now() const override { return read(CLOCK_MONOTONIC_COARSE); }
  Now exact_now() const override { return read(CLOCK_MONOTONIC); }

 private:
  static Now read(clockid_t steady_clock) {
    timespec wall{};
    timespec steady{};
    clock_gettime(CLOCK_REALTIME, &wall);
    clock_gettime(steady_clock, &steady);
    return {Instant(duration_of(wall)), SteadyTime(duration_of(steady))};
  }

  static Duration duration_of(const timespec& time) {
    return Duration(std::chrono::seconds(time.tv_sec)) + std::chrono::nanoseconds(time.tv_nsec);
  }
};

}  // namespace headway
