// Compiled timelines and the forecast, against an evaluation that walks through every window and
// shares no arithmetic with them.
#include "compile/policy/timeline_builder.hpp"
#include "predict/forecast.hpp"
#include "property.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// Every generated window lies within this long from kMonday.
constexpr Duration kSpan = 700s;

std::vector<Schedule> draw_schedules() {
  std::vector<Schedule> schedules(draw(0, 3));
  for (Schedule& schedule : schedules) {
    const Duration duration = draw_seconds(1, 9);
    schedule = {0, kMonday + draw_seconds(0, 60), duration, {}};
    if (draw(0, 1) == 1) {
      schedule = {0, schedule.start, schedule.start + duration, {}};
    }
    const Duration period = duration + draw_seconds(1, 9);
    const auto limit = draw(0, 2);
    if (limit == 1) schedule.recurrence = {period, draw(0, 30)};
    if (limit == 2) {
      schedule.recurrence = {period, schedule.start + duration + draw_seconds(1, 500)};
    }
  }
  return schedules;
}

std::vector<Candidate> draw_candidates() {
  std::vector<Candidate> ranked(draw(1, 4));
  for (Candidate& candidate : ranked) {
    CandidatePath path;
    const bool on_lists = draw(0, 1) == 1;
    if (!on_lists) path.schedules = draw_schedules();
    path.lists.resize(draw(1, 3));
    for (SegmentList& list : path.lists) {
      list = {draw<std::uint32_t>(0, 5), {sid("fc00:0:1::")}};
      if (on_lists) list.schedules = draw_schedules();
    }
    candidate = make_candidate(0, std::move(path));
  }
  return ranked;
}

bool is_in_a_window(const Schedule& schedule, Instant time) {
  const Recurrence recurrence = schedule.recurrence.value_or(Recurrence{0s, 1U});
  const auto* bound = std::get_if<Instant>(&recurrence.limit);
  if (bound != nullptr && time >= *bound) return false;
  Instant start = schedule.start;
  const auto* length = std::get_if<Duration>(&schedule.extent);
  Instant end = length != nullptr ? start + *length : std::get<Instant>(schedule.extent);
  for (std::uint64_t i = 0;
       (bound != nullptr || i < std::get<0>(recurrence.limit)) && start <= time; ++i) {
    if (time < end) return true;
    start += recurrence.period;
    end += recurrence.period;
  }
  return false;
}

bool is_active(const std::vector<Schedule>& schedules, Instant time) {
  return schedules.empty() ||
         std::ranges::any_of(schedules, [&](const Schedule& s) { return is_in_a_window(s, time); });
}

/// The rank of the active path, which is the number of paths if there is none, and its lists.
std::pair<std::size_t, IndexSet> brute_force(const std::vector<Candidate>& ranked, Instant time) {
  for (std::size_t rank = 0; rank < ranked.size(); ++rank) {
    const CandidatePath& path = *ranked[rank].path;
    if (time >= ranked[rank].stale_until.value_or(kNever) || !is_active(path.schedules, time)) {
      continue;
    }
    IndexSet lists;
    for (std::size_t i = 0; i < path.lists.size(); ++i) {
      if (path.lists[i].weight != 0 && is_active(path.lists[i].schedules, time)) lists.insert(i);
    }
    if (!lists.empty()) return {rank, lists};
  }
  return {ranked.size(), {}};
}

std::optional<Instant> first_time(std::optional<Instant> from,
                                  const std::function<bool(Instant)>& holds) {
  for (Instant time = from.value_or(kNever); time < kMonday + kSpan; time += 1s) {
    if (holds(time)) return time;
  }
  return std::nullopt;
}

std::shared_ptr<const Timeline> compile(const std::vector<Candidate>& ranked, Instant now) {
  return build_timeline(ranked, {}, {}, [](const Ipv6Address&) { return Slot{0}; }, {}, now);
}

TEST(TimelineProperty, AgreesWithBruteForceBeforeInsideAndAfterItsStretch) {
  check_property([] {
    const auto ranked = draw_candidates();
    const Instant built = kMonday - 2s + draw_seconds(0, 100);
    const auto timeline = compile(ranked, built);
    RC_ASSERT(timeline->find(built) != nullptr);
    const auto is_wrong = [&](Instant time) {
      const Selection selection = timeline->at(time);
      const auto [rank, lists] = brute_force(ranked, time);
      return selection.lists != lists ||
             selection.path != (rank < ranked.size() ? &timeline->paths[rank] : nullptr);
    };
    RC_ASSERT(first_time(kMonday - 5s, is_wrong) == std::nullopt);
  });
}

TEST(ForecastProperty, FindsTheChangesAndTheGapThatBruteForceFinds) {
  check_property([] {
    auto ranked = draw_candidates();
    const Instant now = kMonday - 2s + draw_seconds(0, 100);
    for (Candidate& candidate : ranked) {
      if (draw(0, 3) == 0) candidate.stale_until = now + draw_seconds(1, 200);
    }
    const auto timeline = compile(ranked, now);
    const PolicyForecast forecast(timeline, ranked, now);
    const auto current = brute_force(ranked, now);
    const auto rank_at = [&](Instant time) { return brute_force(ranked, time).first; };

    RC_ASSERT(forecast.next_change() ==
              first_time(now, [&](Instant t) { return brute_force(ranked, t) != current; }));
    for (std::size_t rank = 0; rank < ranked.size(); ++rank) {
      const auto has_changed = [&](Instant t) {
        return (rank_at(t) == rank) != (current.first == rank);
      };
      RC_ASSERT(forecast.next_change(rank) == first_time(now, has_changed));
    }
    const auto is_up = [&](Instant time) { return rank_at(time) != ranked.size(); };
    const auto from = first_time(first_time(now, is_up), std::not_fn(is_up));
    RC_ASSERT(forecast.next_gap() ==
              (from ? std::optional(Period{*from, first_time(from, is_up).value_or(kNever)})
                    : std::nullopt));
  });
}

TEST(Forecast, SeesPastADenseScheduleToAGapYearsAwayAndGivesUpOnAnEndlessRelay) {
  const auto path = [](Instant start, Duration duration, std::optional<Recurrence> recurrence) {
    return make_candidate(
        0, {.schedules = {{0, start, duration, recurrence}}, .lists = {{1, {sid("fc00:0:1::")}}}});
  };
  std::vector ranked = {path(kMonday, 1s, Recurrence{2s}), path(kMonday, 100'000'000s, {})};
  EXPECT_EQ(PolicyForecast(compile(ranked, kMonday), ranked, kMonday).next_gap(),
            (Period{kMonday + 100'000'001s, kMonday + 100'000'002s}));
  ranked[1] = path(kMonday + 1s, 1s, Recurrence{2s});
  EXPECT_EQ(PolicyForecast(compile(ranked, kMonday), ranked, kMonday).next_gap(), std::nullopt);
}

}  // namespace
}  // namespace headway::test
