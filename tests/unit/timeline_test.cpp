#include <gmock/gmock.h>

#include <random>

#include "compile/timeline_builder.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

using Extent = Schedule::Extent;

SegmentList list_of(std::uint32_t weight, std::vector<Schedule> schedules = {}) {
  return {weight, {sid("fc00:0:1::")}, std::move(schedules), {}};
}

Schedule every(Seconds period, Seconds duration, Instant start = kMonday,
               std::uint64_t count = kNever) {
  return {1, start, Extent::kDuration, duration,
          Recurrence{period, Recurrence::Limit::kCount, count}};
}

std::shared_ptr<const Timeline> timeline_of(const std::vector<CandidatePath>& ranked, Instant now) {
  std::vector<Candidate> candidates;
  candidates.reserve(ranked.size());
  for (const CandidatePath& path : ranked) candidates.push_back(make_candidate(0, path));
  return build_timeline(candidates, {}, [](const Ipv6Address&) { return Slot{0}; }, now);
}

TEST(Timeline, WithoutSchedulesHoldsForAllTime) {
  const auto timeline = timeline_of({{.lists = {list_of(1)}}}, kMonday);
  ASSERT_EQ(timeline->intervals.size(), 1U);
  EXPECT_NE(timeline->find(0), nullptr);
  EXPECT_NE(timeline->find(kNever - 1), nullptr);
  EXPECT_EQ(refill_time(*timeline, kMonday), kNever);
}

TEST(Timeline, OfADenseEndlessScheduleIsBoundedAndRefilledHalfWay) {
  const auto timeline = timeline_of({{.schedules = {every(2, 1)}, .lists = {list_of(1)}}}, kMonday);
  EXPECT_EQ(timeline->intervals.size(), 64U);
  EXPECT_EQ(refill_time(*timeline, kMonday), kMonday + 32);
  EXPECT_EQ(timeline->find(kMonday + 64), nullptr);
  EXPECT_NE(timeline->at(kMonday + 1000).path, nullptr);
  EXPECT_EQ(timeline->at(kMonday + 1001).path, nullptr);
}

TEST(Timeline, IgnoresTheEdgesOfPathsThatCannotWin) {
  const auto timeline = timeline_of(
      {{.lists = {list_of(1)}}, {.schedules = {every(2, 1)}, .lists = {list_of(1)}}}, kMonday);
  EXPECT_EQ(refill_time(*timeline, kMonday), kNever);
  EXPECT_EQ(next_change(timeline->paths, kMonday), std::nullopt);
}

TEST(Timeline, FindsTheNextChangeBeyondItsStretch) {
  const Instant next_year = kMonday + Seconds{365} * 86'400;
  const auto timeline =
      timeline_of({{.schedules = {every(10, 5, next_year)}, .lists = {list_of(1)}}}, kMonday);
  EXPECT_EQ(next_change(timeline->paths, kMonday), next_year);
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

/// Walks through every window, and shares no arithmetic with the product.
bool is_active_by_brute_force(const std::vector<Schedule>& schedules, Instant time) {
  for (const Schedule& schedule : schedules) {
    const Recurrence recurrence =
        schedule.recurrence.value_or(Recurrence{0, Recurrence::Limit::kCount, 1});
    for (std::uint64_t i = 0; i < recurrence.limit_value; ++i) {
      const Instant start = schedule.start + i * recurrence.period;
      if (time >= start && time < start + schedule.extent_value) return true;
    }
  }
  return schedules.empty();
}

std::pair<std::size_t, IndexSet> select_by_brute_force(const std::vector<CandidatePath>& paths,
                                                       Instant time) {
  for (std::size_t rank = 0; rank < paths.size(); ++rank) {
    IndexSet lists;
    for (std::size_t i = 0; i < paths[rank].lists.size(); ++i) {
      if (is_active_by_brute_force(paths[rank].schedules, time) &&
          is_active_by_brute_force(paths[rank].lists[i].schedules, time)) {
        lists.insert(i);
      }
    }
    if (!lists.empty()) return {rank, lists};
  }
  return {paths.size(), {}};
}

std::vector<CandidatePath> random_paths(std::mt19937& random) {
  const auto schedules = [&] {
    std::vector<Schedule> made(random() % 3);
    for (Schedule& schedule : made) {
      const Seconds duration = 1 + random() % 9;
      schedule =
          every(duration + 1 + random() % 9, duration, kMonday + random() % 60, random() % 30);
      if (random() % 4 == 0) schedule.recurrence.reset();
    }
    return made;
  };
  std::vector<CandidatePath> paths(1 + random() % 3);
  for (CandidatePath& path : paths) {
    const bool on_lists = random() % 2 == 0;
    if (!on_lists) path.schedules = schedules();
    path.lists.resize(1 + random() % 3);
    for (SegmentList& list : path.lists) {
      list = list_of(1, on_lists ? schedules() : std::vector<Schedule>{});
    }
  }
  return paths;
}

TEST(Timeline, AgreesWithBruteForceBeforeInsideAndAfterItsStretch) {
  for (unsigned seed = 0; seed < 300; ++seed) {
    std::mt19937 random(seed);
    const auto paths = random_paths(random);
    const auto timeline = timeline_of(paths, kMonday + 20);
    for (Instant time = kMonday - 2; time < kMonday + 400; ++time) {
      const Selection selection = timeline->at(time);
      const auto [rank, lists] = select_by_brute_force(paths, time);
      ASSERT_EQ(selection.path, rank < paths.size() ? &timeline->paths[rank] : nullptr) << seed;
      ASSERT_EQ(selection.lists, lists) << seed;
    }
  }
}

}  // namespace
}  // namespace headway::test
