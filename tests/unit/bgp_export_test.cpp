// The export table and the Adj-RIB-Out, without sockets.
#include "bgp/export/adj_rib_out.hpp"
#include "bgp_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::IsEmpty;

class AdjRibOutTest : public testing::Test {
 protected:
  /// Takes all pending UPDATEs, and gives for each how many routes it announces (+) or withdraws.
  std::vector<std::string> drain() {
    std::vector<std::string> summary;
    updates.clear();
    while (const auto message = out.next_update()) {
      EXPECT_LE(message->size(), session.context.agreed.max_message_size());
      const bgp::Update& update = updates.emplace_back(session.decode_message(*message).value());
      EXPECT_EQ(update.malformed, std::nullopt);
      summary.push_back(update.announced.empty() ? fmt::format("-{}", update.withdrawn.size())
                                                 : fmt::format("+{}", update.announced.size()));
    }
    return summary;
  }

  static bgp::RouteId policy_route(std::uint32_t color) {
    return {bgp::PolicyNlri{{color, address("2001:db8:e::1")}, 1}};
  }

  TestSession session;
  bgp::ExportTable table;
  SettableClock clock;
  bgp::AdjRibOut out{table, session.context, clock, [] {}};
  std::vector<bgp::Update> updates;
};

TEST_F(AdjRibOutTest, FillsEachUpdateUpToTheMessageSize) {
  // A route takes 17 octets, and the rest of an announcement 73.
  table.replace(host_routes(0, 500));
  EXPECT_THAT(drain(), ElementsAre("+236", "+236", "+28"));
  table.replace({});
  EXPECT_THAT(drain(), ElementsAre("-239", "-239", "-22"));
  session.context.agreed.extended_messages = true;
  table.replace(host_routes(0, 4000));
  EXPECT_THAT(drain(), ElementsAre("+3850", "+150"));
}

TEST_F(AdjRibOutTest, PacksEqualAdvertisementsWhateverLiesBetweenThem) {
  bgp::Advertisements routes;
  for (std::uint32_t i = 0; i < 90; ++i) routes.merge(host_routes(i, 1, 1 + i % 3));
  table.replace(routes);
  EXPECT_THAT(drain(), ElementsAre("+30", "+30", "+30"));
  table.replace(routes);
  EXPECT_THAT(drain(), IsEmpty());
}

TEST_F(AdjRibOutTest, GivesEachScheduledPathItsOwnUpdate) {
  bgp::PathAdvertisement content{{.lists = {{1, {sid("fc00:0:1::")}}}}};
  table.replace({{policy_route(1), content}, {policy_route(2), content}});
  EXPECT_THAT(drain(), ElementsAre("+2"));
  content.path = session.path(one_window(1, kMonday + 1h, 10s) + segment_list());
  table.replace({{policy_route(1), content}, {policy_route(2), content}});
  EXPECT_THAT(drain(), ElementsAre("+1", "+1"));
}

TEST_F(AdjRibOutTest, SendsMetricsOnlyRoutesAfterTheOthersAndWithdrawalsLast) {
  table.replace(host_routes(0, 1));
  EXPECT_THAT(drain(), ElementsAre("+1"));
  bgp::Advertisements routes = host_routes(1, 4);
  std::get<bgp::MetricAdvertisement>(routes.begin()->second).is_metrics_route = true;
  table.replace(routes);
  EXPECT_THAT(drain(), ElementsAre("+3", "+1", "-1"));
}

TEST_F(AdjRibOutTest, HoldsOneKeyForEachRouteThroughChangesAndRefreshes) {
  table.replace(host_routes(0, 10));
  EXPECT_THAT(drain(), ElementsAre("+10"));
  for (std::uint32_t round = 1; round <= 100; ++round) {
    table.replace(host_routes(10 * round, 10, round));
    out.refresh(bgp::RouteFamily::kIpv6Unicast);
    ASSERT_EQ(out.pending(), 20U);
  }
  EXPECT_THAT(drain(), ElementsAre("+10", "-10", "+10"));
  EXPECT_EQ(updates.at(0).attributes.metadata, Metadata{.preference = 100});
}

TEST_F(AdjRibOutTest, SteadyChangesDoNotKeepAWithdrawalFromASlowPeer) {
  table.replace(host_routes(0, 11));
  EXPECT_THAT(drain(), ElementsAre("+11"));
  std::size_t withdrawn = 0;
  for (std::uint32_t round = 2; round <= 4; ++round) {
    table.replace(host_routes(0, 10, round));
    withdrawn +=
        session.decode_message(out.next_update().value_or(Bytes{})).value().withdrawn.size();
  }
  EXPECT_EQ(withdrawn, 1U);
}

TEST_F(AdjRibOutTest, WithdrawsARouteOnlyAfterWhicheverRouteSucceedsIt) {
  table.replace(host_routes(0, 1));
  EXPECT_THAT(drain(), ElementsAre("+1"));
  // Two routes that need an UPDATE each succeed it, and give way to others before the second is
  // sent.
  bgp::Advertisements routes = host_routes(1, 1, 1);
  routes.merge(host_routes(2, 1, 2));
  table.replace(routes);
  ASSERT_TRUE(out.next_update());
  table.replace(host_routes(3, 3));
  EXPECT_THAT(drain(), ElementsAre("+3", "-2"));
}

TEST_F(AdjRibOutTest, SendsAMetricsOnlyRouteAgainBehindRoutesThatChangedWithIt) {
  const auto routes_of_round = [](std::uint32_t round) {
    bgp::Advertisements routes = host_routes(0, 3, round);
    std::get<bgp::MetricAdvertisement>(routes.begin()->second).is_metrics_route = true;
    return routes;
  };
  table.replace(routes_of_round(1));
  ASSERT_TRUE(out.next_update());
  table.replace(routes_of_round(2));
  EXPECT_THAT(drain(), ElementsAre("+1", "+2", "+1"));
}

TEST_F(AdjRibOutTest, SendsOnlyTheFirstPathOfAnNlriWithoutAddPath) {
  const bgp::Nlri nlri = host_routes(0, 1).begin()->first.nlri;
  const auto preferring = [](std::uint32_t value) {
    return host_routes(0, 1, value).begin()->second;
  };
  table.replace({{{nlri, 1}, preferring(1)}, {{nlri, 2}, preferring(2)}});
  EXPECT_THAT(drain(), ElementsAre("+1"));
  EXPECT_EQ(table.additional_paths(bgp::RouteFamily::kIpv6Unicast), 1U);
  table.set({nlri, 2}, preferring(3));
  EXPECT_THAT(drain(), IsEmpty());
  table.erase({nlri, 1});
  EXPECT_THAT(drain(), ElementsAre("+1"));
  EXPECT_EQ(updates.at(0).attributes.metadata, Metadata{.preference = 3});
  EXPECT_EQ(table.additional_paths(bgp::RouteFamily::kIpv6Unicast), 0U);
}

TEST_F(AdjRibOutTest, WithdrawsARouteThatNoLongerFitsAMessageAndOnlyOnce) {
  bgp::PathAdvertisement content{{.lists = {{1, {sid("fc00:0:1::")}}}}};
  table.replace({{policy_route(1), content}});
  EXPECT_THAT(drain(), ElementsAre("+1"));
  content.path.lists.resize(200, content.path.lists.front());
  table.replace({{policy_route(1), content}, {policy_route(2), content}});
  EXPECT_THAT(drain(), ElementsAre("-1"));
  table.replace({});
  EXPECT_THAT(drain(), IsEmpty());
}

}  // namespace
}  // namespace headway::test
