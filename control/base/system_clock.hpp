#pragma once

#include <ctime>

#include "headway/time.hpp"

namespace headway {

/// CLOCK_REALTIME. The coarse clock would be cheaper, but would switch up to a tick late.
class SystemClock : public Clock {
 public:
  Now now() const override {
    timespec wall{};
    timespec steady{};
    clock_gettime(CLOCK_REALTIME, &wall);
    clock_gettime(CLOCK_MONOTONIC_COARSE, &steady);
    return {static_cast<Instant>(wall.tv_sec), static_cast<std::uint32_t>(steady.tv_sec)};
  }
};

}  // namespace headway
