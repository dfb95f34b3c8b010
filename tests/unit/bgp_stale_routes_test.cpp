#include "bgp_receiver_fixture.hpp"

namespace headway::test {
namespace {

using bgp::RouteFamily;

constexpr const char* kEndOfRib = "80 0f 03 0002 49";
constexpr const char* kUnicastEndOfRib = "80 0f 03 0002 01";

class StaleRoutesTest : public ReceiverTest {};

TEST_F(StaleRoutesTest, AnUnscheduledPathGoesWithItsPeering) {
  receive(policy_attributes(segment_list()));
  lose(session, kMonday);
  EXPECT_TRUE(candidates().empty());
}

TEST_F(StaleRoutesTest, AScheduledPathStaysUntilItsLastWindowOrTheStaleTime) {
  for (const auto& [stale_time, until] :
       {std::pair<Duration, Instant>(1000s, kMonday + 110s), {30s, kMonday + 30s}}) {
    session.peer.stale_time = stale_time;
    receive(scheduled(kMonday + 10s));
    lose(session, kMonday);
    lose(session, kMonday + 20s);
    tick(until - 1s);
    ASSERT_EQ(candidates().size(), 1U);
    EXPECT_EQ(candidates()[0].stale_until, until);
    tick(until);
    EXPECT_TRUE(candidates().empty());
    EXPECT_EQ(rib.counts(session.peer.address).paths.stale, 0U);
  }
}

TEST_F(StaleRoutesTest, AReturningPeerRefreshesAStalePathOrShowsItGone) {
  receive(scheduled(kMonday + 10s));
  lose(session, kMonday);
  receive(scheduled(kMonday + 10s), kMonday + 50s);
  receive(kEndOfRib);
  ASSERT_EQ(candidates().size(), 1U);
  EXPECT_EQ(candidates()[0].stale_until, std::nullopt);

  lose(session, kMonday + 50s);
  receive("80 0f 03 0001 49");
  EXPECT_EQ(candidates().size(), 1U) << "the End-of-RIB of another family";
  receive(kEndOfRib);
  EXPECT_TRUE(candidates().empty());
}

TEST_F(StaleRoutesTest, TakesTheBestOfSeveralPeersAndALiveRouteOverAStaleOne) {
  const TestSession other("192.0.2.101");
  receive(scheduled(kMonday + 10s));
  receive_from(other, scheduled(kMonday + 20s) + "40 05 04 000000c8");
  ASSERT_EQ(candidates().size(), 1U);
  EXPECT_EQ(candidates()[0].peer, other.peer.address);
  lose(other, kMonday);
  EXPECT_EQ(candidates()[0].peer, session.peer.address);
}

TEST_F(StaleRoutesTest, TakesNoOtherUpdateForAnEndOfRib) {
  receive(scheduled(kMonday + 10s));
  lose(session, kMonday);
  receive(kEndOfRib + scheduled(kMonday + 10s), kMonday + 50s);
  EXPECT_EQ(candidates().size(), 1U);
}

TEST_F(StaleRoutesTest, KeepsNothingOfAFamilyThatIsSwitchedOff) {
  receive(scheduled(kMonday + 10s));
  receive("80 0f 05 0002 49 c000" + scheduled(kMonday + 10s));
  EXPECT_TRUE(candidates().empty());
}

TEST_F(StaleRoutesTest, RestoresAPathForWhatIsLeftOfItsTime) {
  receive(scheduled(kMonday + 10s, 1000s));
  const bgp::PolicyNlri nlri{{100, address("2001:db8:e::1")}, 1};
  bgp::RibEntry stored{rib.entries(nlri).front().attributes, 0, 0};
  session.peer.stale_time = 100s;
  const auto restored_until = [&](Instant now) {
    rib.erase(nlri, session.peer.address, 0, false);
    stale_routes.restore(nlri, stored, session.peer, now);
    return candidates().empty() ? std::nullopt : candidates()[0].stale_until;
  };
  EXPECT_EQ(restored_until(kMonday + 50s), kMonday + 150s);
  EXPECT_EQ(restored_until(kEpoch + 5s), kMonday + 100s) << "a clock that is not yet set";
  EXPECT_EQ(restored_until(kMonday + 1010s), std::nullopt);
  stored.keep_by_schedule_until(kMonday + 70s);
  EXPECT_EQ(restored_until(kMonday + 50s), kMonday + 70s);
  EXPECT_EQ(restored_until(kMonday + 70s), std::nullopt);
}

TEST_F(StaleRoutesTest, ASweepSparesWhatThePeerHasSentSinceAndOtherPeersRoutes) {
  const TestSession other("192.0.2.101");
  receive(unicast_route("08 20  08 21  08 22"));
  receive_from(other, unicast_route("08 21"));
  stale_routes.peer_down(session.context, true, at(kMonday));
  EXPECT_EQ(routes(), 3U) << "nothing happens before step()";
  receive(unicast_route("08 22"));
  EXPECT_EQ(steering.find(prefix("2000::/8")), nullptr);
  EXPECT_NE(steering.find(prefix("2100::/8")), nullptr);
  EXPECT_EQ(routes(), 1U);
}

TEST_F(StaleRoutesTest, AStalePathDoesNotComeBackUnderItsOldIdentifier) {
  session.context.agreed.add_path_receive = {RouteFamily::kIpv6SrPolicy};
  const auto with_id = [](const char* id) { return std::string(id) + kPolicyNlri; };
  const std::string rest = std::string(kOriginAndPath) + kNoAdvertise +
                           tunnel(one_window(1, kMonday + 10s, 100s) + segment_list());
  receive(policy_reach(with_id("00000001")) + rest);
  lose(session, kMonday);
  receive(policy_reach(with_id("00000002")) + rest);
  receive(tlv("80 0f", 1, "0002 49" + with_id("00000002")));
  EXPECT_TRUE(candidates().empty());
}

TEST_F(StaleRoutesTest, RunningPathsOfOneNlriAllComeBackEvenWithTheirIdentifiersSwapped) {
  session.context.agreed.add_path_receive = {RouteFamily::kIpv6SrPolicy};
  const auto send = [&](int id, Duration duration, Instant now) {
    receive(policy_reach(fmt::format("{:08x} {}", id, kPolicyNlri)) + kOriginAndPath +
                kNoAdvertise + tunnel(one_window(1, kMonday + 10s, duration) + segment_list()),
            now);
  };
  send(1, 100s, kMonday);
  send(2, 200s, kMonday);
  lose(session, kMonday);
  send(1, 200s, kMonday + 50s);
  send(2, 100s, kMonday + 50s);
  EXPECT_EQ(rib.counts(session.peer.address).paths.all, 2U);
  EXPECT_EQ(rib.counts(session.peer.address).paths.stale, 0U);
}

TEST_F(StaleRoutesTest, StalePathsCannotPileUpPastTwiceThePrefixLimit) {
  session.peer.max_prefixes = 1;
  const auto is_taken = [&](int distinguisher) {
    const auto nlri =
        fmt::format("c0 {:08x} 00000064 20010db8000e00000000000000000001", distinguisher);
    const auto update = session.decode(policy_reach(nlri) + kOriginAndPath + kNoAdvertise +
                                       tunnel(one_window(1, kMonday + 10s, 100s) + segment_list()));
    const bool taken = importer.import(session.context, update.value(), kMonday).has_value();
    lose(session, kMonday);
    return taken;
  };
  EXPECT_TRUE(is_taken(1));
  EXPECT_TRUE(is_taken(2));
  EXPECT_FALSE(is_taken(3));
  EXPECT_TRUE(is_taken(1));
}

/// Counts steps, since the time of a step does not depend on the size of the RIB.
class SweepTest : public ReceiverTest {
 protected:
  static constexpr std::size_t kLargeTable = 2000;

  /// The large peer has a table in each unicast family, which sorts before the small peer's routes.
  SweepTest() {
    for (std::size_t i = 0; i < kLargeTable; ++i) {
      receive_from(large, unicast_route(fmt::format("20 2000 {:04x}", i)) + "40 03 04 c0000265",
                   kMonday, fmt::format("18 0a {:04x}", i));
    }
    receive(unicast_route("10 3001  10 3002  10 3003"));
  }

  std::size_t routes_of_large() const { return rib.counts(large.peer.address).routes.all; }

  const TestSession large{"192.0.2.99"};
};

TEST_F(SweepTest, ALostPeerCostsNoStepsForOtherPeersOrFamilies) {
  stale_routes.peer_down(session.context, true, at(kMonday));
  std::size_t steps = 0;
  while (stale_routes.step(kMonday)) ++steps;
  EXPECT_LE(steps, 4U) << "one for each route, and one to end the sweep";
  EXPECT_EQ(routes(), 0U);
  EXPECT_EQ(routes_of_large(), 2 * kLargeTable);
}

TEST_F(SweepTest, ASecondLostPeerDoesNotWaitForALongSweep) {
  stale_routes.peer_down(large.context, true, at(kMonday));
  EXPECT_TRUE(stale_routes.step(kMonday));
  stale_routes.peer_down(session.context, true, at(kMonday));
  std::size_t steps = 0;
  while (routes() != 0 && stale_routes.step(kMonday)) ++steps;
  EXPECT_LE(steps, 9U) << "three sweeps take turns";
  tick(kMonday);
  EXPECT_EQ(routes_of_large(), 0U);
}

TEST_F(SweepTest, AnEndOfRibWithoutStaleRoutesCostsNoStep) {
  stale_routes.end_of_rib(large.peer.address, RouteFamily::kIpv6Unicast);
  EXPECT_FALSE(stale_routes.step(kMonday));
}

TEST_F(SweepTest, MarksEachRouteOnceWhileThePeerReplacesAndWithdrawsOthers) {
  TestSession back("192.0.2.99");
  back.context.agreed.graceful_restart = {120s, bgp::all_families(), bgp::all_families()};
  stale_routes.peer_down(back.context, true, at(kMonday));
  constexpr std::size_t kChanged = 600;
  for (std::size_t i = 0; i < kChanged; ++i) {
    EXPECT_TRUE(stale_routes.step(kMonday));
    const std::string nlri = fmt::format("20 2000 {:04x}", i * 7 % kLargeTable);
    const std::string update = i % 2 == 0 ? unicast_route(nlri) : tlv("80 0f", 1, "0002 01" + nlri);
    EXPECT_TRUE(importer.import(back.context, back.decode(update).value(), kMonday));
  }
  tick(kMonday);
  const bgp::RouteCount& count = rib.counts(back.peer.address).of(RouteFamily::kIpv6Unicast);
  EXPECT_EQ(count.stale, kLargeTable - kChanged);
  EXPECT_EQ(count.current, kChanged / 2);
  receive_from(back, kUnicastEndOfRib);
  EXPECT_EQ(count.all, kChanged / 2);
}

class GracefulRestartTest : public ReceiverTest {
 protected:
  GracefulRestartTest() {
    const bgp::FamilySet families = {RouteFamily::kIpv6Unicast, RouteFamily::kIpv6SrPolicy};
    session.context.agreed.graceful_restart = {120s, families, families};
    receive(unicast_route("08 20  08 21"));
  }

  void come_back(Instant now) {
    stale_routes.peer_up(session.context, at(now));
    tick(now);
  }
};

TEST_F(GracefulRestartTest, KeepsRoutesForTheRestartTime) {
  receive(policy_attributes(segment_list()));
  lose(session, kMonday);
  tick(kMonday + 120s);
  EXPECT_EQ(routes(), 2U);
  ASSERT_EQ(candidates().size(), 1U);
  EXPECT_TRUE(candidates()[0].stale);
  tick(kMonday + 121s);
  EXPECT_EQ(routes(), 0U);
  EXPECT_TRUE(candidates().empty());
}

TEST_F(GracefulRestartTest, DoesNotCutShortAScheduledPath) {
  receive(scheduled(kMonday + 500s));
  lose(session, kMonday);
  tick(kMonday + 121s);
  EXPECT_EQ(candidates().size(), 1U);
}

TEST_F(GracefulRestartTest, KeepsNothingAfterANotificationOrOfAnUnlistedFamily) {
  stale_routes.peer_down(session.context, false, at(kMonday));
  tick(kMonday);
  EXPECT_EQ(routes(), 0U);
  receive_from(session, std::string(kOriginAndPath) + "40 03 04 c0000264", kMonday, "08 0a");
  EXPECT_EQ(routes(), 1U);
  lose(session, kMonday);
  EXPECT_EQ(routes(), 0U);
}

TEST_F(GracefulRestartTest, DropsAtEndOfRibWhatWasNotSentAgain) {
  lose(session, kMonday);
  come_back(kMonday + 100s);
  receive(unicast_route("08 21"));
  tick(kMonday + 200s);
  EXPECT_EQ(rib.counts(session.peer.address).routes.stale, 1U);
  receive(kUnicastEndOfRib);
  EXPECT_EQ(routes(), 1U);
  EXPECT_NE(steering.find(prefix("2100::/8")), nullptr);
}

TEST_F(GracefulRestartTest, WaitsForEndOfRibOnlySoLong) {
  lose(session, kMonday);
  come_back(kMonday);
  tick(kMonday + 360s);
  EXPECT_EQ(routes(), 2U);
  tick(kMonday + 361s);
  EXPECT_EQ(routes(), 0U);
}

TEST_F(GracefulRestartTest, EndsAtOnceIfThePeerStoppedForwarding) {
  lose(session, kMonday);
  session.context.agreed.graceful_restart = {120s, {RouteFamily::kIpv6Unicast}, {}};
  come_back(kMonday + 1s);
  EXPECT_EQ(routes(), 0U);
}

TEST_F(GracefulRestartTest, CarriesNoRouteThroughTwoRestarts) {
  lose(session, kMonday);
  come_back(kMonday + 1s);
  receive(unicast_route("08 21"));
  lose(session, kMonday + 2s);
  EXPECT_EQ(routes(), 1U);
}

}  // namespace
}  // namespace headway::test
