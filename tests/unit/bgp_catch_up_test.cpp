// Running windows on their way to a peer that follows revision -10 to the letter.
#include <fmt/ranges.h>

#include "bgp/export/adj_rib_out.hpp"
#include "bgp/export/remaining_windows.hpp"
#include "bgp_fixture.hpp"
#include "property.hpp"

namespace headway::test {
namespace {

Schedule draw_schedule_around_monday(std::uint32_t id) {
  const Duration duration = draw_seconds(1, 12);
  Schedule schedule{id, kMonday - 40s + draw_seconds(0, 60), duration, {}};
  if (one_in(2)) schedule.extent = schedule.start + duration;
  if (one_in(3)) return schedule;
  Recurrence& recurrence = schedule.recurrence.emplace(Recurrence{duration + draw_seconds(1, 6)});
  if (one_in(2)) recurrence.limit = draw(0, 9);
  if (one_in(3)) recurrence.limit = schedule.start + duration + draw_seconds(1, 70);
  return schedule;
}

TEST(RemainingWindows, AreValidAndTheSameFromThenOn) {
  check_property([] {
    const Schedule whole = draw_schedule_around_monday(1);
    const std::vector<Schedule> rest = bgp::remaining(whole, kMonday);
    for (const Schedule& part : rest) RC_ASSERT(validate(part) && part.start >= kMonday);
    for (Instant time = kMonday; time < kMonday + 200s; time += 1s) {
      RC_ASSERT((!rest.empty() && is_open(to_windows(rest), time)) ==
                to_windows(whole).contains(time));
    }
  });
}

using PathsByNumber = std::map<std::uint32_t, CandidatePath>;

/// The first SIDs of the lists that carry.
std::vector<Ipv6Address> carriers(const PathsByNumber& paths, Instant time) {
  std::vector<Ipv6Address> best;
  std::uint32_t preference = 0;
  for (const auto& [number, path] : paths) {
    std::vector<Ipv6Address> open;
    for (const SegmentList& list : path.lists) {
      if (is_open(to_windows(list.schedules), time)) open.push_back(list.segments.front());
    }
    if (open.empty() || !is_open(to_windows(path.schedules), time)) continue;
    if (path.preference < preference) continue;
    best = open;
    preference = path.preference;
  }
  return best;
}

/// A sender, and a strict receiver whose clock is ahead by `skew`.
struct StrictPeering {
  void announce(const PathsByNumber& paths) {
    bgp::Advertisements routes;
    for (const auto& [number, path] : paths) {
      routes.emplace(bgp::RouteId{bgp::PolicyNlri{{100, address("2001:db8:e::1")}, number}},
                     bgp::PathAdvertisement{path, route_target});
    }
    table.replace(routes);
  }

  void connect() {
    session.local.announces = true;
    out.reset();
    out = std::make_unique<bgp::AdjRibOut>(table, session.context, clock, [] {});
    stale.clear();
    for (const auto& [number, path] : held) stale.insert(number);
  }

  /// Takes the UPDATEs that are due, and calls `check` after each and at the end.
  void run(Duration span, const std::function<void()>& check = [] {}) {
    for (const Instant end = clock.time + span; clock.time < end; clock.time += 250ms) {
      while (const auto message = out->next_update()) {
        receive(session.decode_message(*message).value());
        check();
      }
      check();
    }
  }

  void receive(const bgp::Update& update) {
    const auto number_of = [](const auto& route) {
      return std::get<bgp::PolicyNlri>(route.nlri).distinguisher;
    };
    if (update.malformed) ++refused;
    for (const auto& route : update.withdrawn) held.erase(number_of(route));
    for (const auto& route : update.announced) {
      const CandidatePath& path = held[number_of(route)] =
          update.attributes.sr_policy ? update.attributes.sr_policy->path : CandidatePath{};
      announced.push_back(number_of(route));
      stale.erase(number_of(route));
      refused += path.notes.size();
      for (const Schedule& each : path.all_schedules()) refused += each.start <= now() ? 1U : 0U;
    }
    if (update.end_of_rib == bgp::RouteFamily::kIpv6SrPolicy) {
      for (const std::uint32_t number : std::exchange(stale, {})) held.erase(number);
    }
  }

  Instant now() const { return clock.time + skew; }

  SettableClock clock;
  Duration skew{};
  std::optional<IpAddress> route_target;
  TestSession session;
  bgp::ExportTable table;
  std::unique_ptr<bgp::AdjRibOut> out;
  PathsByNumber held;
  std::set<std::uint32_t> stale;
  std::vector<std::uint32_t> announced;
  std::size_t refused = 0;
};

CandidatePath path_over(int number, std::vector<Schedule> schedules, std::uint32_t preference) {
  return {.preference = preference,
          .schedules = std::move(schedules),
          .lists = {{1, {sid(fmt::format("fc00:0:{}::", number))}}}};
}

PathsByNumber draw_timetable() {
  PathsByNumber paths;
  const int size = draw<int>(1, 4);
  const int surely_scheduled = draw<int>(1, size);
  for (int count = size; count != 0; --count) {
    const auto number = static_cast<std::uint32_t>(count);
    CandidatePath& path = paths[number] = path_over(count, {}, draw<std::uint32_t>(100, 101));
    if (count != surely_scheduled && one_in(3)) continue;
    if (one_in(2)) path.lists.push_back({1, {sid(fmt::format("fc00:0:{}:1::", count))}});
    (one_in(2) ? path.schedules
               : path.lists.back().schedules) = {draw_schedule_around_monday(number)};
  }
  return paths;
}

/// A peer whose clock is slow may lose such a window.
bool has_window_that_the_sender_has_ended(const PathsByNumber& paths,
                                          const StrictPeering& peering) {
  const auto has_ended = [&](const Windows& windows) {
    return windows.contains(peering.now()) &&
           windows.next_edge(peering.now()) <= peering.clock.time;
  };
  return std::ranges::any_of(paths, [&](const auto& numbered) {
    return std::ranges::any_of(to_windows(numbered.second.all_schedules()), has_ended);
  });
}

TEST(CatchUp, NeverMovesTheTrafficOfAPeerThatHoldsTheTimetable) {
  check_property(
      [] {
        StrictPeering peering;
        peering.clock.time += draw(0, 999) * 1ms;
        peering.skew = draw<int>(-990, 990) * 1ms;
        PathsByNumber paths = draw_timetable();
        // As after a restart of the sender, whose file has lost or gained a path at the top.
        const auto shift = draw<std::uint32_t>(0, 2);
        for (const auto& [number, path] : paths) peering.held[number + shift - 1] = path;
        peering.announce(paths);
        peering.connect();
        const auto check = [&] {
          if (has_window_that_the_sender_has_ended(paths, peering)) return;
          if (carriers(peering.held, peering.now()) == carriers(paths, peering.now())) return;
          RC_FAIL(fmt::format("at {} ms, after {}", (peering.now() - kMonday) / 1ms,
                              fmt::join(peering.announced, " ")));
        };
        for (int event = 0; event < 3; ++event) {
          peering.run(draw(1, 32) * 250ms, check);
          if (one_in(2)) {
            peering.connect();
          } else if (one_in(2)) {
            peering.out->refresh(bgp::RouteFamily::kIpv6SrPolicy);
          } else {
            paths.at(draw<std::uint32_t>(1, static_cast<std::uint32_t>(paths.size()))).name += "x";
            peering.announce(paths);
          }
        }
        peering.run(20s, check);
        RC_ASSERT(peering.refused == 0U);
        for (const auto& [number, path] : peering.held) {
          RC_ASSERT(paths.at(number).name == path.name);
        }
      },
      200);
}

TEST(CatchUp, GivesANewPeerTheFallbackAtOnceAndTheRunningWindowWithinTwoSeconds) {
  StrictPeering peering;
  const Schedule daily{2, kMonday - 1000 * 24h - 1min, 1h, Recurrence{24h}};
  peering.announce({{1, path_over(1, {{1, kEpoch, 1h, {}}}, 200)},
                    {2, path_over(2, {daily}, 200)},
                    {3, path_over(3, {}, 100)}});
  peering.connect();
  peering.run(1ms);
  EXPECT_EQ(carriers(peering.held, kMonday), std::vector{sid("fc00:0:3::")});
  EXPECT_EQ(carriers(peering.held, kMonday + 2s), std::vector{sid("fc00:0:2::")});
  EXPECT_EQ(peering.out->time_to_next_update(), 2750ms);
  peering.run(6s);
  EXPECT_THAT(peering.held, testing::ElementsAre(testing::Key(2), testing::Key(3)));
  EXPECT_EQ(peering.held[2].schedules.back(),
            (Schedule{2, kMonday + 24h - 1min, 1h, Recurrence{24h}}));
  EXPECT_EQ(peering.out->time_to_next_update(), std::nullopt);
}

TEST(CatchUp, EndsAWindowSoonerWithoutAGapAndAtOnceIfItIsOver) {
  StrictPeering peering;
  const auto until = [](Instant end) {
    return PathsByNumber{{1, path_over(1, {{1, kMonday - 1h, end, {}}}, 100)}};
  };
  peering.announce(peering.held = until(kMonday + 1h));
  peering.connect();
  const auto carries = [&] { EXPECT_FALSE(carriers(peering.held, peering.now()).empty()); };
  peering.run(10s, carries);
  peering.announce(until(kMonday + 30s));
  peering.run(10s, carries);
  EXPECT_EQ(to_windows(peering.held.at(1).schedules.at(0)).end, kMonday + 30s);
  peering.announce(until(kMonday + 20s));
  peering.run(1ms);
  EXPECT_TRUE(peering.held.empty());
  EXPECT_EQ(peering.refused, 0U);
}

TEST(CatchUp, IsLeftOutForAPeerThatTakesPastStartsWhichGetsTheBestOpenPathFirst) {
  const PathsByNumber paths = {{1, path_over(1, {{1, kMonday + 1h, 1h, {}}}, 300)},
                               {2, path_over(2, {}, 100)},
                               {3, path_over(3, {{2, kMonday - 1s, 1h, {}}}, 200)}};
  for (int way = 0; way < 4; ++way) {
    StrictPeering peering;
    peering.session.context.agreed.running_schedules = way == 0;
    peering.session.peer.accepts.past_start = way == 1;
    if (way == 2) peering.session.peer.schedule_format = bgp::ScheduleFormat::k07;
    if (way == 3) peering.route_target = address("192.0.2.7");
    peering.announce(paths);
    peering.connect();
    peering.run(1ms);
    EXPECT_THAT(peering.announced, testing::ElementsAre(3, 2, 1));
    EXPECT_EQ(peering.held, paths);
  }
}

}  // namespace
}  // namespace headway::test
