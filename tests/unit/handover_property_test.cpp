// Decisions with guard times and a hold, against what they are for. All times are whole seconds,
// so trying each second misses nothing.
#include "compile/policy/timeline_builder.hpp"
#include "predict/forecast.hpp"
#include "property.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// Every generated window has closed by then.
constexpr Instant kAllOver = kMonday + 150s;

struct GuardedPolicy {
  GuardedPolicy() {
    for (Candidate& candidate : ranked) {
      CandidatePath path{.lists = {{1, {sid("fc00:0:1::")}}}, .delay = draw_seconds(0, 3)};
      for (auto left = draw(0, 2); left > 0; --left) {
        const Duration duration = draw_seconds(1, 15);
        path.schedules.push_back({0, kMonday + draw_seconds(0, 30), duration,
                                  Recurrence{duration + draw_seconds(1, 10), draw(1, 3)}});
      }
      candidate = make_candidate(0, std::move(path));
    }
    const auto conditions_of = [this](const CandidatePath& path, const SegmentList&) {
      return ListConditions{.delay = path.delay.value_or(0s), .margin = margin};
    };
    timeline = build_timeline(ranked, {}, {}, [](const Ipv6Address&) { return Slot{0}; }, {},
                              kMonday + draw_seconds(0, 40), {conditions_of, hold});
  }

  Duration delay_of(std::size_t rank) const { return ranked[rank].path->delay.value_or(0s); }

  /// Whether a packet that is sent then gets through, whichever way the clock is off.
  bool is_safe(std::size_t rank, Instant sent) const {
    for (Instant time = sent - margin; time <= sent + delay_of(rank) + margin; time += 1s) {
      if (!is_open(timeline->paths[rank].windows, time)) return false;
    }
    return true;
  }

  std::optional<std::size_t> best_safe(Instant time) const {
    for (std::size_t rank = 0; rank < ranked.size(); ++rank) {
      if (is_safe(rank, time)) return rank;
    }
    return std::nullopt;
  }

  std::vector<Candidate> ranked{draw(1, 3)};
  Duration margin = draw_seconds(1, 2);
  Duration hold = draw_seconds(0, 10);
  std::shared_ptr<const Timeline> timeline;
};

TEST(HandoverProperty, APacketTakesTheBestSafePathOrWaitsIfOneComesInTime) {
  check_property([] {
    const GuardedPolicy policy;
    const Timeline& timeline = *policy.timeline;
    Instant last_arrival = kEpoch;
    for (Instant time = kMonday - 15s; time < kAllOver; time += 1s) {
      const auto [selection, until] = timeline.decide(time);
      RC_ASSERT(selection == decide(timeline.paths, timeline.hold, time).selection);
      RC_ASSERT(until > time);
      if (until > time + 1s) RC_ASSERT(timeline.at(time + 1s) == selection);

      Instant ready = time;
      while (ready <= time + policy.hold && !policy.best_safe(ready)) ready += 1s;
      if (ready > time + policy.hold) {
        RC_ASSERT(!selection.is_clear());
        // It may wait only to stay in order.
        RC_ASSERT(selection.path == select(timeline.paths, time).path);
        continue;
      }
      RC_ASSERT(timeline.rank_of(selection) == policy.best_safe(ready));
      if (ready != time) RC_ASSERT(selection.waits);
      if (selection.waits) continue;
      // No difference of delays is longer than this hold.
      const Instant arrival = time + policy.delay_of(timeline.rank_of(selection).value_or(0));
      if (policy.hold >= 3s) RC_ASSERT(arrival > last_arrival);
      last_arrival = arrival;
    }
  });
}

TEST(HandoverProperty, TheForecastFindsWhatEachSecondShows) {
  check_property([] {
    const GuardedPolicy policy;
    const Timeline& timeline = *policy.timeline;
    const Instant now = kMonday + draw_seconds(0, 60);
    const PolicyForecast forecast(policy.timeline, policy.ranked, now);
    const auto first_change = [&](const auto& view) -> std::optional<Instant> {
      for (Instant time = now; time < kAllOver; time += 1s) {
        if (view(timeline.at(time).path) != view(timeline.at(now).path)) return time;
      }
      return std::nullopt;
    };
    RC_ASSERT(forecast.next_change() == first_change(std::identity()));
    for (std::size_t rank = 0; rank < policy.ranked.size(); ++rank) {
      const auto is_it = [&](const PlannedPath* path) { return path == &timeline.paths[rank]; };
      RC_ASSERT(forecast.next_change(rank) == first_change(is_it));
    }
    Instant gap = now;
    while (gap < kAllOver && timeline.at(gap).path == nullptr) gap += 1s;
    while (gap < kAllOver && timeline.at(gap).path != nullptr) gap += 1s;
    RC_ASSERT(forecast.next_gap().value_or(Period{kAllOver, kNever}).from == gap);
  });
}

}  // namespace
}  // namespace headway::test
