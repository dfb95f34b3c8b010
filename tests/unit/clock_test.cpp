#include <gmock/gmock.h>

#include "base/system_clock.hpp"
#include "kernel/clock_monitor.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

TEST(ClockMonitor, KeepsAnAlarmForAsLongAsTheClockIsUnsynchronized) {
  const SystemClock clock;
  Alarms alarms(clock);
  ClockMonitor watch(alarms);
  watch.check({kMonday, SteadyTime(1s)}, false);
  EXPECT_TRUE(alarms.active().contains("clock_unsynchronised"));
  watch.check({kMonday + 1s, SteadyTime(2s)}, true);
  EXPECT_TRUE(alarms.active().empty());
}

TEST(Refill, KeepsADenseScheduleInsideItsStretchAndCatchesUpWithAStepEitherWay) {
  Rig rig(R"(
    [[steer]]
    prefix = "2001:db8:9::/48"
    color = 100
    endpoint = "2001:db8:e::1"
    [[policy]]
    color = 100
    endpoint = "2001:db8:e::1"
    [[policy.path]]
    schedule = { start = 0, duration = 1, every = 2 }
    segment_list = { segments = "fc00:0:1::" }
  )");
  const auto check_at = [&](Instant now) {
    EXPECT_EQ(rig.send(Flow{address("2001:db8:9::1")}, now).port.has_value(),
              to_unix_time(now) % 2 == 0)
        << to_unix_time(now);
  };
  std::uint64_t steps = 0;
  for (const Instant from : {kMonday, kMonday + 1'000'001s, kMonday - 1'000'000s}) {
    for (Instant now = from; now < from + 300s; now += 1s) {
      check_at(now);
      rig.compiler.tick(now);
      rig.compile(now);
    }
    // Only the packet between a step and the next tick goes the slow way.
    EXPECT_EQ(rig.counters.events(PacketEvent::kOutsideTimeline), steps++);
  }
}

}  // namespace
}  // namespace headway::test
