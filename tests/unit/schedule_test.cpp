#include "model/schedule.hpp"

#include <gmock/gmock.h>

namespace headway {
namespace {

using testing::HasSubstr;
using Extent = Schedule::Extent;
using Limit = Recurrence::Limit;

/// '#' for each second from 0 on in which the schedule is active.
std::string picture(const Schedule& schedule, Instant length = 20) {
  std::string text;
  for (Instant time = 0; time < length; ++time) {
    text += to_windows(schedule).contains(time) ? '#' : '.';
  }
  return text;
}

Schedule recurring(Limit limit, std::uint64_t value) {
  return {1, 2, Extent::kDuration, 3, Recurrence{5, limit, value}};
}

TEST(Schedule, AWindowIsHalfOpen) {
  EXPECT_EQ(picture({1, 2, Extent::kDuration, 3, {}}, 8), "..###...");
  EXPECT_EQ(picture({1, 2, Extent::kEnd, 5, {}}, 8), "..###...");
  EXPECT_EQ(picture({1, 2, Extent::kDuration, 0, {}}, 8), "........");
}

TEST(Schedule, TheCountIsTheNumberOfWindows) {
  EXPECT_EQ(picture(recurring(Limit::kCount, 0)), "....................");
  EXPECT_EQ(picture(recurring(Limit::kCount, 1)), "..###...............");
  EXPECT_EQ(picture(recurring(Limit::kCount, 3)), "..###..###..###.....");
}

TEST(Schedule, NothingIsActiveFromTheBoundOn) {
  EXPECT_EQ(picture(recurring(Limit::kBound, 12)), "..###..###..........");
  EXPECT_EQ(picture(recurring(Limit::kBound, 14)), "..###..###..##......");
  EXPECT_EQ(to_windows(recurring(Limit::kBound, 12)).end, 10U);
}

TEST(Schedule, ArithmeticSaturates) {
  const Windows for_ever = to_windows(recurring(Limit::kCount, kNever));
  EXPECT_EQ(for_ever.end, kNever);
  EXPECT_TRUE(for_ever.contains(1'000'000'000'002));
  EXPECT_EQ(for_ever.next_edge(kNever - 1), kNever);
  EXPECT_EQ(to_windows({1, kNever - 5, Extent::kDuration, kNever, {}}).end, kNever);
}

TEST(Schedule, EdgesAreWhereThePictureChanges) {
  const Windows windows = to_windows(recurring(Limit::kBound, 14));
  std::vector<Instant> edges;
  for (Instant time = windows.next_edge(0); time != kNever; time = windows.next_edge(time)) {
    edges.push_back(time);
  }
  EXPECT_THAT(edges, testing::ElementsAre(2, 5, 7, 10, 12, 14));
}

TEST(Schedule, EachRuleOfTheDraftHasItsOwnReason) {
  EXPECT_THAT(validate({1, 9, Extent::kEnd, 9, {}}).error(), HasSubstr("its end"));
  EXPECT_THAT(validate({1, 2, Extent::kEnd, 7, Recurrence{5}}).error(), HasSubstr("its period"));
  EXPECT_THAT(validate({1, 2, Extent::kDuration, 0, Recurrence{0}}).error(),
              HasSubstr("its period"));
  EXPECT_THAT(validate(recurring(Limit::kBound, 5)).error(), HasSubstr("its bound"));
  EXPECT_TRUE(validate(recurring(Limit::kBound, 6)));
}

}  // namespace
}  // namespace headway
