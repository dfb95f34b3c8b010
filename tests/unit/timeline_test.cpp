#include <gmock/gmock.h>

#include "compile/policy/timeline_builder.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

SegmentList list_of(std::uint32_t weight, std::vector<Schedule> schedules = {}) {
  return {weight, {sid("fc00:0:1::")}, std::move(schedules), {}};
}

Schedule every(Duration period, Duration duration, Instant start = kMonday,
               std::uint64_t count = Recurrence::kEndless) {
  return {1, start, duration, Recurrence{period, count}};
}

std::shared_ptr<const Timeline> timeline_of(const std::vector<CandidatePath>& ranked, Instant now) {
  std::vector<Candidate> candidates;
  candidates.reserve(ranked.size());
  for (const CandidatePath& path : ranked) candidates.push_back(make_candidate(0, path));
  return build_timeline(candidates, {}, {}, [](const Ipv6Address&) { return Slot{0}; }, {}, now);
}

TEST(Timeline, WithoutSchedulesHoldsForAllTime) {
  const auto timeline = timeline_of({{.lists = {list_of(1)}}}, kMonday);
  ASSERT_EQ(timeline->intervals.size(), 1U);
  EXPECT_NE(timeline->find(kEpoch), nullptr);
  EXPECT_NE(timeline->find(kNever - 1s), nullptr);
  EXPECT_EQ(refill_time(*timeline, kMonday), kNever);
}

TEST(Timeline, OfADenseEndlessScheduleIsBoundedAndRefilledHalfWay) {
  const auto timeline =
      timeline_of({{.schedules = {every(2s, 1s)}, .lists = {list_of(1)}}}, kMonday);
  EXPECT_EQ(timeline->intervals.size(), 64U);
  EXPECT_EQ(refill_time(*timeline, kMonday), kMonday + 32s);
  EXPECT_EQ(timeline->find(kMonday + 64s), nullptr);
  EXPECT_NE(timeline->at(kMonday + 1000s).path, nullptr);
  EXPECT_EQ(timeline->at(kMonday + 1001s).path, nullptr);
}

TEST(Timeline, CoversAWorkerThatReadTheClockJustBeforeItWasBuilt) {
  const auto timeline =
      timeline_of({{.schedules = {every(2s, 1s)}, .lists = {list_of(1)}}}, kMonday + 500ms);
  EXPECT_NE(timeline->find(kMonday + 499ms), nullptr);
}

TEST(Timeline, IgnoresTheEdgesOfPathsThatCannotWin) {
  const auto timeline = timeline_of(
      {{.lists = {list_of(1)}}, {.schedules = {every(2s, 1s)}, .lists = {list_of(1)}}}, kMonday);
  EXPECT_EQ(refill_time(*timeline, kMonday), kNever);
}

TEST(Timeline, IsBoundedForCoprimePeriodsAndABoundInTheYear9999) {
  constexpr Instant kYear9999 = from_unix_time(253'370'764'800);
  std::vector<CandidatePath> ranked;
  for (const Duration period : {2s, 3s, 7919s, 4'294'967'291s}) {
    Schedule schedule = every(period, 1s);
    schedule.recurrence = {period, kYear9999};
    ranked.push_back({.schedules = {schedule}, .lists = {list_of(1)}});
  }
  for (const Instant now : {kEpoch, kMonday, kYear9999 - 10s, kNever - 1s}) {
    const auto timeline = timeline_of(ranked, now);
    EXPECT_LE(timeline->intervals.size(), 64U);
    EXPECT_NE(timeline->find(now), nullptr);
    EXPECT_GT(refill_time(*timeline, now), now);
    EXPECT_EQ(timeline->at(kYear9999 - 2s).path, timeline->paths.data());
    EXPECT_EQ(timeline->at(kYear9999).path, nullptr);
  }
}

TEST(Selection, SplitsTheHashRangeByWeight) {
  const auto timeline = timeline_of(
      {{.lists = {list_of(0xc000'0000), list_of(0), list_of(0x4000'0000), list_of(0xffff'ffff)}}},
      kMonday);
  const Selection selection = timeline->at(kMonday);
  const auto picked = [&](std::uint32_t hash) {
    return &selection.pick(hash) - selection.path->encapsulations.data();
  };
  EXPECT_EQ(picked(0), 0);
  EXPECT_EQ(picked(0x5fff'ff00), 0);
  EXPECT_EQ(picked(0x6000'0100), 2);
  EXPECT_EQ(picked(0x8000'0100), 3);
  EXPECT_EQ(picked(0xffff'ffff), 3);
}

TEST(SegmentList, IsInvalidWithAReason) {
  const auto reason = [](const SegmentList& list) {
    return check_list({.lists = {list}}, 0,
                      [](const Ipv6Address&) -> Expected<Slot> { return fail("no route"); })
        .error();
  };
  EXPECT_EQ(reason(list_of(0)), "its weight is 0");
  EXPECT_EQ(reason({}), "it has no segments");
  EXPECT_EQ(reason({1, std::vector(17, sid("fc00::1")), {}, {}}), "it has more than 16 segments");
  EXPECT_EQ(reason(list_of(1)), "no route");
  EXPECT_EQ(reason({.segments = {sid("fc00::1")}, .to_verify = {sid("fc00::1")}}),
            "verification fails: no route");
}

TEST(CandidateOrder, FollowsRfc9256) {
  const auto candidate = [](std::uint32_t preference, Origin origin, std::uint32_t asn,
                            const char* node, std::uint32_t discriminator) {
    Candidate made = make_candidate(discriminator, {.preference = preference});
    made.origin = origin;
    made.originator = {asn, address(node)};
    return made;
  };
  const std::vector ranked = {candidate(200, Origin::kBgp, 9, "192.0.2.9", 1),
                              candidate(100, Origin::kConfig, 9, "192.0.2.9", 1),
                              candidate(100, Origin::kBgp, 1, "192.0.2.9", 1),
                              candidate(100, Origin::kBgp, 2, "192.0.2.1", 1),
                              candidate(100, Origin::kBgp, 2, "192.0.2.2", 7),
                              candidate(100, Origin::kBgp, 2, "192.0.2.2", 6),
                              candidate(100, Origin::kBgp, 2, "1::", 9)};
  for (std::size_t i = 0; i < ranked.size(); ++i) {
    for (std::size_t j = 0; j < ranked.size(); ++j) {
      EXPECT_EQ(is_preferred(ranked[i], ranked[j]), i < j) << i << j;
    }
  }
}

}  // namespace
}  // namespace headway::test
