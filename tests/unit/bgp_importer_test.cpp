#include "bgp/importer.hpp"
#include "bgp_fixture.hpp"

namespace headway::test {
namespace {

using testing::HasSubstr;

constexpr const char* kEndOfRib = "80 0f 03 0002 49";

std::string scheduled(Instant start, Seconds duration = 100) {
  return policy_attributes(one_window(1, start, duration) + segment_list());
}

class ImporterTest : public testing::Test {
 protected:
  void receive(std::string_view attributes, Instant now = kMonday) {
    receive_from(session, attributes, now);
  }

  void receive_from(const TestSession& from, std::string_view attributes, Instant now = kMonday) {
    importer.import(from.context, from.decode(attributes).value(), now);
  }

  std::span<const Candidate> candidates() const {
    return policies.candidates({100, address("2001:db8:e::1")});
  }

  bgp::ImportStatistics statistics() const {
    return importer.summary(session.peer.address).statistics;
  }

  PolicyStore policies{{}};
  MetricStore metrics{{}};
  bgp::Importer importer{policies, metrics};
  TestSession session;
};

TEST_F(ImporterTest, InstallsReplacesAndWithdraws) {
  receive(policy_attributes(segment_list()));
  receive(policy_attributes("0c 06 0000 000000c8" + segment_list()) + "80 09 04 c0000207");
  ASSERT_EQ(candidates().size(), 1U);
  EXPECT_EQ(candidates()[0].path->preference, 200U);
  EXPECT_EQ(candidates()[0].originator, (Originator{65000, address("192.0.2.7")}));
  receive(tlv("80 0f", 1, std::string("0002 49") + kPolicyNlri));
  EXPECT_TRUE(candidates().empty());
}

TEST_F(ImporterTest, AMalformedUpdateWithdrawsWhatWasThere) {
  receive(policy_attributes(segment_list()));
  receive(policy_attributes("0c 01 00"));
  EXPECT_TRUE(candidates().empty());
  EXPECT_EQ(statistics().malformed, 1U);
  EXPECT_EQ(statistics().last_problem,
            "color 100 endpoint 2001:db8:e::1 distinguisher 1 treated as withdrawn: sub-TLV 12: "
            "its length is 1, not 6");
}

TEST_F(ImporterTest, UsesOnlyWhatIsMeantForUsAndFullyUnderstood) {
  const std::string good = policy_attributes(segment_list());
  const std::vector<std::pair<std::string, const char*>> cases = {
      {good + "c0 10 08 0102 c0000209 0000", "no route target names our router ID"},
      {good + "80 09 04 c0000201", "ORIGINATOR_ID is our own"},
      {"40 02 06 02 01 0000fde8" + good, "our own AS"},
      {policy_attributes("63 00" + segment_list()), "unknown sub-TLVs: 99"},
  };
  for (const auto& [attributes, reason] : cases) {
    receive(good + "c0 10 10 0102 c0000209 0000 0102 c0000201 0007");
    EXPECT_EQ(candidates().size(), 1U);
    receive(attributes);
    EXPECT_TRUE(candidates().empty());
    EXPECT_THAT(statistics().last_problem, HasSubstr(reason));
  }
  EXPECT_EQ(statistics().unusable, cases.size());
}

TEST_F(ImporterTest, RefusesAStartInThePastUnlessItIsHeldOrAllowed) {
  receive(scheduled(kMonday));
  EXPECT_TRUE(candidates().empty());
  EXPECT_THAT(statistics().last_problem,
              HasSubstr("its start, 2027-01-04T08:00:00Z, is not later"));

  receive(scheduled(kMonday + 1));
  receive(scheduled(kMonday + 1), kMonday + 50);
  EXPECT_EQ(candidates().size(), 1U);
  receive(scheduled(kMonday + 1, 200), kMonday + 50);
  EXPECT_TRUE(candidates().empty());

  session.peer.accepts.past_start = true;
  receive(scheduled(kMonday + 1, 200), kMonday + 50);
  EXPECT_EQ(candidates().size(), 1U);
}

TEST_F(ImporterTest, AnUnscheduledPathGoesWithItsPeering) {
  receive(policy_attributes(segment_list()));
  importer.peer_lost(session.peer, kMonday);
  EXPECT_TRUE(candidates().empty());
}

TEST_F(ImporterTest, AScheduledPathStaysUntilItsLastWindowOrTheStaleTime) {
  for (const auto& [stale_time, until] :
       {std::pair<Seconds, Instant>(1000, kMonday + 110), {30, kMonday + 30}}) {
    session.peer.stale_time = stale_time;
    receive(scheduled(kMonday + 10));
    importer.peer_lost(session.peer, kMonday);
    importer.peer_lost(session.peer, kMonday + 20);
    importer.tick(until - 1);
    ASSERT_EQ(candidates().size(), 1U);
    EXPECT_EQ(candidates()[0].stale_until, until);
    importer.tick(until);
    EXPECT_TRUE(candidates().empty());
    EXPECT_EQ(importer.summary(session.peer.address).policies.stale, 0U);
  }
}

TEST_F(ImporterTest, AReturningPeerRefreshesAStalePathOrShowsItGone) {
  receive(scheduled(kMonday + 10));
  importer.peer_lost(session.peer, kMonday);
  receive(scheduled(kMonday + 10), kMonday + 50);
  receive(kEndOfRib);
  ASSERT_EQ(candidates().size(), 1U);
  EXPECT_EQ(candidates()[0].stale_until, std::nullopt);

  importer.peer_lost(session.peer, kMonday + 50);
  receive("80 0f 03 0001 49");
  EXPECT_EQ(candidates().size(), 1U) << "the End-of-RIB of another family";
  receive(kEndOfRib);
  EXPECT_TRUE(candidates().empty());
}

TEST_F(ImporterTest, TakesTheBestOfSeveralPeersAndALiveRouteOverAStaleOne) {
  const TestSession other("192.0.2.101");
  receive(scheduled(kMonday + 10));
  receive_from(other, scheduled(kMonday + 20) + "40 05 04 000000c8");
  ASSERT_EQ(candidates().size(), 1U);
  EXPECT_EQ(candidates()[0].peer, other.peer.address);
  importer.peer_lost(other.peer, kMonday);
  EXPECT_EQ(candidates()[0].peer, session.peer.address);
}

TEST_F(ImporterTest, KeepsMetricsPerEgressForAsLongAsTheirRoute) {
  const auto route = [](std::string_view metadata) {
    return tlv("80 0e", 1, "0001 01 10 20010db8000e0000000000000000000a 00 20 c6336401") +
           kOriginAndPath + std::string(metadata);
  };
  const auto found = [&] {
    return metrics.find(address("198.51.100.1"), address("2001:db8:e::a"));
  };
  receive(route("80 2a 08 0006 05 00 00000007"));
  ASSERT_NE(found(), nullptr);
  EXPECT_EQ(found()->metrics.weight(), 7);
  receive(route(""));
  EXPECT_EQ(found(), nullptr);
  receive(route("80 2a 08 0006 05 00 00000007"));
  importer.peer_lost(session.peer, kMonday);
  EXPECT_EQ(found(), nullptr);
}

TEST(BestPath, TakesTheStepsInOrderAndComparesMedsWithinOneAsOnly) {
  const auto rank = [](int id, std::uint32_t neighbor_as, std::uint32_t med) {
    const IpAddress who = address(fmt::format("192.0.2.{}", id));
    return bgp::Rank{
        .peer = who, .router_id = who, .local_pref = 100, .neighbor_as = neighbor_as, .med = med};
  };
  EXPECT_EQ(bgp::best_path(std::vector{rank(1, 10, 5), rank(2, 20, 9), rank(3, 10, 1)}), 1U);

  std::vector routes = {rank(1, 10, 0), rank(2, 10, 0)};
  routes[0].internal = true;
  EXPECT_EQ(bgp::best_path(routes), 1U);
  routes[1].origin = 2;
  EXPECT_EQ(bgp::best_path(routes), 0U);
  routes[0].as_path_length = 1;
  EXPECT_EQ(bgp::best_path(routes), 1U);
  routes[0].local_pref = 101;
  EXPECT_EQ(bgp::best_path(routes), 0U);
}

TEST_F(ImporterTest, TakesNoOtherUpdateForAnEndOfRib) {
  receive(scheduled(kMonday + 10));
  importer.peer_lost(session.peer, kMonday);
  receive(kEndOfRib + scheduled(kMonday + 10), kMonday + 50);
  EXPECT_EQ(candidates().size(), 1U);
}

TEST_F(ImporterTest, KeepsNothingOfAFamilyThatIsSwitchedOff) {
  receive(scheduled(kMonday + 10));
  receive("80 0f 05 0002 49 c000" + scheduled(kMonday + 10));
  EXPECT_TRUE(candidates().empty());
}

}  // namespace
}  // namespace headway::test
