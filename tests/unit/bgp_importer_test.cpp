#include "bgp_receiver_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class ImporterTest : public ReceiverTest {};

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

  receive(scheduled(kMonday + 1s));
  receive(scheduled(kMonday + 1s), kMonday + 50s);
  EXPECT_EQ(candidates().size(), 1U);
  receive(scheduled(kMonday + 1s, 99s), kMonday + 50s);
  EXPECT_EQ(candidates().size(), 1U);
  receive(scheduled(kMonday + 2s), kMonday + 50s);
  EXPECT_TRUE(candidates().empty());

  session.context.agreed.running_schedules = true;
  receive(scheduled(kMonday + 2s), kMonday + 50s);
  EXPECT_EQ(candidates().size(), 1U);

  session.context.agreed.running_schedules = false;
  session.peer.accepts.past_start = true;
  receive(scheduled(kMonday + 1s, 200s), kMonday + 50s);
  EXPECT_EQ(candidates().size(), 1U);
}

TEST_F(ImporterTest, KeepsMetricsPerEgressForAsLongAsTheirRoute) {
  const auto route = [](std::string_view metadata) {
    return tlv("80 0e", 1, "0001 01 10 20010db8000e0000000000000000000a 00 20 c6336401") +
           kOriginAndPath + std::string(metadata);
  };
  const auto found = [&] {
    return metrics.find(prefix("198.51.100.1"), address("2001:db8:e::a"), {}, 0);
  };
  receive(route("80 2a 08 0006 05 00 00000007"));
  ASSERT_NE(found(), nullptr);
  EXPECT_EQ(metrics.resolve(*found(), 0).weight(), 7);
  receive(route(""));
  EXPECT_EQ(found(), nullptr);
  receive(route("80 2a 08 0006 05 00 00000007"));
  lose(session, kMonday);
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

TEST_F(ImporterTest, TakesAStartInThePastUnderTheOlderRevisions) {
  session.peer.schedule_format = bgp::ScheduleFormat::k06;
  receive(policy_attributes("7e 16 00 01 01 00 0000 0000000000000064 000000000000000a" +
                            segment_list()));
  EXPECT_EQ(candidates().size(), 1U);
}

TEST_F(ImporterTest, RemembersWhyAPathWasRejectedForAsLongAsItIsAdvertised) {
  receive(scheduled(kMonday));
  EXPECT_THAT(statistics().rejected,
              ElementsAre(testing::Pair(testing::_, HasSubstr("past_start"))));
  receive(scheduled(kMonday + 1s));
  EXPECT_TRUE(statistics().rejected.empty());
  receive(scheduled(kMonday));
  receive(tlv("80 0f", 1, std::string("0002 49") + kPolicyNlri));
  EXPECT_TRUE(statistics().rejected.empty());
  receive(scheduled(kMonday + 1s) + "c0 10 08 0102 c0000209 0000");
  EXPECT_TRUE(statistics().rejected.empty()) << "it is for another headend";
}

TEST_F(ImporterTest, TakesEachDeviationOnlyFromAPeerThatIsAllowedIt) {
  const std::string metadata = "2a 08 0006 05 00 00000007";
  const auto has_path = [&] {
    return !candidates().empty() && candidates()[0].path->lists.at(0).weight == 1;
  };
  const auto has_metrics = [&] {
    return metrics.find(prefix("2001:db8:9::"), address("2001:db8:e::1"), {}, 0) != nullptr;
  };
  const std::vector<std::tuple<bool*, std::string, std::function<bool()>>> cases = {
      {&session.peer.accepts.missing_target,
       policy_reach() + kOriginAndPath + tunnel(segment_list()), has_path},
      {&session.peer.accepts.zero_weight,
       policy_attributes(segment_list(std::string("09 06 0000 00000000") + kSegment)), has_path},
      {&session.peer.accepts.unknown_sub_tlvs, policy_attributes("63 00" + segment_list()),
       has_path},
      {&session.peer.accepts.transitive_metadata, unicast_route() + "c0" + metadata, has_metrics},
      {&session.peer.accepts.missing_metadata_capability, unicast_route() + "80" + metadata,
       has_metrics},
  };
  session.context.agreed.metadata.clear();
  for (const auto& [accepts, attributes, is_taken] : cases) {
    for (const bool allowed : {true, false}) {
      *accepts = allowed;
      receive(attributes);
      EXPECT_EQ(is_taken(), allowed) << attributes;
    }
  }
}

TEST_F(ImporterTest, EndsTheSessionAtTheFirstRoutePastTheLimit) {
  session.peer.max_prefixes = 2;
  receive(scheduled(kMonday + 10s));
  lose(session, kMonday);
  receive(unicast_route("08 20  08 21"));
  receive(unicast_route("08 21"));
  const auto result =
      importer.import(session.context, session.decode(unicast_route("08 22")).value(), kMonday);
  EXPECT_EQ(result.error().code, bgp::ErrorCode::kTooManyPrefixes);
  EXPECT_EQ(result.error().data, from_hex("0002 01 00000002"));
  EXPECT_EQ(rib.counts(session.peer.address).routes.all, 2U);
}

TEST_F(ImporterTest, TakesAnUpdateInPartsAsItWouldTakeItWhole) {
  const std::string withdrawing = tlv("80 0f", 1, "0002 01 08 20  08 21  08 22");
  for (const auto& [tail, expected] : {std::pair("", 3U), {"40 05 01 00", 0U}}) {
    bgp::Update update =
        session.decode(unicast_route("08 22  08 23  08 24") + withdrawing + tail).value();
    while (const auto part = bgp::split_off(update, 2)) {
      EXPECT_TRUE(importer.import(session.context, *part, kMonday));
    }
    EXPECT_TRUE(importer.import(session.context, update, kMonday));
    EXPECT_EQ(routes(), expected);
  }
  EXPECT_EQ(statistics().updates, 2U);
  EXPECT_EQ(statistics().malformed, 1U);
}

}  // namespace
}  // namespace headway::test
