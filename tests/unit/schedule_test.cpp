#include "model/schedule.hpp"

#include <gmock/gmock.h>

namespace headway {
namespace {

using testing::HasSubstr;

/// '#' for each second from 0 on in which the schedule is active.
std::string picture(const Schedule& schedule, Duration length = 20s) {
  std::string text;
  for (Instant time{}; time < kEpoch + length; time += 1s) {
    text += to_windows(schedule).contains(time) ? '#' : '.';
  }
  return text;
}

Schedule recurring(decltype(Recurrence::limit) limit) {
  return {1, from_unix_time(2), 3s, Recurrence{5s, limit}};
}

TEST(Schedule, AWindowIsHalfOpen) {
  EXPECT_EQ(picture({1, from_unix_time(2), 3s, {}}, 8s), "..###...");
  EXPECT_EQ(picture({1, from_unix_time(2), from_unix_time(5), {}}, 8s), "..###...");
  EXPECT_EQ(picture({1, from_unix_time(2), 0s, {}}, 8s), "........");
}

TEST(Schedule, TheCountIsTheNumberOfWindows) {
  EXPECT_EQ(picture(recurring(0U)), "....................");
  EXPECT_EQ(picture(recurring(1U)), "..###...............");
  EXPECT_EQ(picture(recurring(3U)), "..###..###..###.....");
}

TEST(Schedule, ShortPeriodsAreEndlessTooAndNeverOverflowTheCount) {
  EXPECT_EQ(to_windows(Schedule{1, kEpoch, 1ms, Recurrence{2ms}}).end, kNever);
  const Instant bound = kNever - 1s;
  EXPECT_EQ(to_windows(Schedule{1, kEpoch, 1ms, Recurrence{2ms, bound}}).end, bound);
}

TEST(Schedule, NothingIsActiveFromTheBoundOn) {
  EXPECT_EQ(picture(recurring(from_unix_time(12))), "..###..###..........");
  EXPECT_EQ(picture(recurring(from_unix_time(14))), "..###..###..##......");
  EXPECT_EQ(to_windows(recurring(from_unix_time(12))).end, from_unix_time(10));
}

TEST(Schedule, ArithmeticSaturates) {
  const Windows for_ever = to_windows(recurring(Recurrence::kEndless));
  EXPECT_EQ(for_ever.end, kNever);
  EXPECT_TRUE(for_ever.contains(from_unix_time(1'000'000'000'002)));
  EXPECT_EQ(for_ever.next_edge(kNever - 1s), kNever);
  EXPECT_EQ(to_windows({1, kNever - 5s, kForever, {}}).end, kNever);
}

TEST(Schedule, EdgesAreWhereThePictureChanges) {
  const Windows windows = to_windows(recurring(from_unix_time(14)));
  std::vector<Duration> edges;
  for (Instant time = windows.next_edge(kEpoch); time != kNever; time = windows.next_edge(time)) {
    edges.push_back(time - kEpoch);
  }
  EXPECT_THAT(edges, testing::ElementsAre(2s, 5s, 7s, 10s, 12s, 14s));
}

TEST(Schedule, EachRuleOfTheDraftHasItsOwnReason) {
  EXPECT_THAT(validate({1, from_unix_time(9), from_unix_time(9), {}}).error(),
              HasSubstr("its end"));
  EXPECT_THAT(validate({1, from_unix_time(2), from_unix_time(7), Recurrence{5s}}).error(),
              HasSubstr("its period"));
  EXPECT_THAT(validate({1, from_unix_time(2), 0s, Recurrence{0s}}).error(),
              HasSubstr("its period"));
  EXPECT_THAT(validate(recurring(from_unix_time(5))).error(), HasSubstr("its bound"));
  EXPECT_TRUE(validate(recurring(from_unix_time(6))));
}

}  // namespace
}  // namespace headway
