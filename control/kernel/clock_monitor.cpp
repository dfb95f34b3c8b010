#include "kernel/clock_monitor.hpp"

#include <sys/timex.h>

#include <cstdlib>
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
  const auto step = static_cast<std::int64_t>(now.wall - last.wall - (now.steady - last.steady));
  // Both clocks count whole seconds, and do not turn over together.
  if (std::abs(step) <= 1) return;
  log::warn("the clock has stepped {} by about {}", step < 0 ? "back" : "forward",
            format_duration(static_cast<Seconds>(std::abs(step))));
}

}  // namespace headway
