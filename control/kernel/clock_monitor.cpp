#include "kernel/clock_monitor.hpp"

#include <sys/timex.h>

#include <utility>

#include "base/time_text.hpp"

namespace headway {

bool clock_is_synchronized() {
  timex query{};
  return adjtimex(&query) != TIME_ERROR;
}

void ClockMonitor::check(Now now, bool synchronized) {
  constexpr const char* kAlarm = "clock_unsynchronised";
  if (synchronized) {
    alarms_.clear(kAlarm);
  } else {
    alarms_.raise(kAlarm,
                  "the kernel's clock is not synchronised, so paths may switch at the wrong time; "
                  "run NTP or PTP");
  }

  const Now last = std::exchange(last_, now).value_or(now);
  const Duration step = (now.wall - last.wall) - (now.steady - last.steady);
  if (std::chrono::abs(step) <= 1s) return;
  log::warn("the clock has stepped {} by about {}", step < 0s ? "back" : "forward",
            format_duration(from_seconds(to_seconds(std::chrono::abs(step) + 500ms))));
}

}  // namespace headway
