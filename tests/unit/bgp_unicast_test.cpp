#include <ranges>

#include "bgp_receiver_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using Endpoints = Color::Endpoints;

constexpr const char* kSidInHex = "fc000000000e00d60000000000000000";
constexpr const char* kColor = "c0 10 08 030b 0000 00000064";

std::string sid_information(std::string_view tail = "", std::string_view behavior = "0012",
                            std::string_view sid = kSidInHex) {
  return tlv("01", 2, fmt::format("00 {} 00 {} 00 {}", sid, behavior, tail));
}

std::string prefix_sid(std::string_view sub_tlvs) {
  return tlv("c0 28", 1, tlv("05", 2, fmt::format("00 {}", sub_tlvs)));
}

class UnicastTest : public ReceiverTest {
 protected:
  std::vector<RoutePath> paths() const {
    const auto found = steering.find(prefix("2001:db8:9::/48"));
    return found ? found->paths : std::vector<RoutePath>{};
  }

  std::string next_hops() const {
    return joined(paths() | std::views::transform(&RoutePath::endpoint), " ");
  }
};

TEST_F(UnicastTest, RanksColorsFromTheHighestWithTheirCoBits) {
  receive(unicast_route() + tlv("c0 10", 1,
                                "030b 0000 00000001  030b 8000 00000007  030b c000 00000009"
                                "030b 7fff 00000001  030b 0000 00000000  030c 0000 00000063"));
  EXPECT_THAT(paths().at(0).colors,
              ElementsAre(Color{9, Endpoints::kExact}, Color{7, Endpoints::kOrAny},
                          Color{1, Endpoints::kOrNull}));
}

TEST_F(UnicastTest, KeepsWholeExtendedCommunitiesInTheRibForAllRoutesOfAnUpdate) {
  const std::string communities =
      "0002fde8ffffff01"
      "0102c00002090007"
      "0202fa56ea000009"
      "4300000000000002";
  receive(unicast_route("08 20  08 21") + tlv("c0 10", 1, communities));
  const auto& attributes = rib.entries(prefix("2000::/8")).front().attributes;
  EXPECT_EQ(rib.entries(prefix("2100::/8")).front().attributes, attributes);
  std::string kept;
  std::vector<bool> are_targets;
  for (const bgp::ExtendedCommunity& community : attributes->extended_communities) {
    kept += to_hex(community.octets);
    are_targets.push_back(community.is_route_target());
  }
  EXPECT_EQ(kept, communities);
  EXPECT_THAT(are_targets, ElementsAre(true, true, true, false));
}

TEST_F(UnicastTest, TakesTheFirstSidOfTheFirstL3ServiceAndSkipsUnknownTypes) {
  const std::string other = sid_information("", "0012", "fc000000000000000000000000000001");
  receive(unicast_route() +
          tlv("c0 28", 1,
              "01 0007 00000000000001" + tlv("06", 2, "00" + other) +
                  tlv("05", 2, "00 63 0000" + sid_information("63 0001 00") + other) +
                  tlv("05", 2, "00" + other)));
  EXPECT_EQ(paths().at(0).service_sid, sid("fc00:0:e:d6::"));
}

TEST_F(UnicastTest, LosesARouteWhosePrefixSidIsMalformedOrInvalid) {
  const std::vector<std::pair<std::string, const char*>> cases = {
      {"c0 28 03 05 0000", "withdrawn: Prefix-SID: its service TLV is empty"},
      {"c0 28 03 05 0001", "withdrawn: Prefix-SID: TLV 5 runs past"},
      {prefix_sid("01 0015 00"), "withdrawn: Prefix-SID: sub-TLV 1 runs past"},
      {prefix_sid("01 0001 00"), "withdrawn: Prefix-SID: its SID information has 1 octets"},
      {prefix_sid(sid_information("01 0006 20")), "withdrawn: Prefix-SID: sub-sub-TLV 1 runs past"},
      {prefix_sid(sid_information("01 0001 20")), "withdrawn: Prefix-SID: its SID structure has 1"},
      {prefix_sid(sid_information("01 0006 20101000 1030")),
       "not used: its service SID is transposed"},
      {prefix_sid(sid_information("01 0006 40401000 0000")), "add up to 144 bits"},
      {prefix_sid(sid_information("01 0006 20101010 0000", "7777")), "takes an argument"},
      {prefix_sid(sid_information("", "0012", std::string(32, '0'))), "is not routable"},
  };
  for (const auto& [attribute, reason] : cases) {
    receive(unicast_route() + prefix_sid(sid_information("01 0006 20101000 0000", "7777")));
    EXPECT_EQ(paths().size(), 1U);
    receive(unicast_route() + attribute);
    EXPECT_TRUE(paths().empty());
    EXPECT_THAT(statistics().last_problem, HasSubstr(reason));
  }
}

TEST_F(UnicastTest, KeepsThePathsOfOnePeerApartAndRanksTheBestFour) {
  session.context.agreed.add_path_receive = {bgp::RouteFamily::kIpv6Unicast};
  const auto nlri = [](int id) { return fmt::format("{:08x} 30 20010db80009", id); };
  for (const int id : {3, 1, 5, 2, 4}) {
    receive(unicast_route(nlri(id), id) + kColor + fmt::format("40 05 04 {:08x}", id));
  }
  EXPECT_EQ(next_hops(), "2001:db8:e::5 2001:db8:e::4 2001:db8:e::3 2001:db8:e::2");
  receive(tlv("80 0f", 1, "0002 01" + nlri(5) + nlri(3)));
  EXPECT_EQ(next_hops(), "2001:db8:e::4 2001:db8:e::2 2001:db8:e::1");
}

TEST_F(UnicastTest, PrefersTheLowerOriginatorAndThenTheShorterClusterList) {
  const TestSession other("192.0.2.101");
  const std::string originator = "80 09 04 c0000207";
  receive(unicast_route() + originator + "80 0a 08 00000001 00000002");
  receive_from(other, unicast_route("30 20010db80009", 2) + originator + "80 0a 04 00000001");
  EXPECT_EQ(next_hops(), "2001:db8:e::2 2001:db8:e::1");
  receive(unicast_route() + "80 09 04 c0000206  80 0a 08 00000001 00000002");
  EXPECT_EQ(next_hops(), "2001:db8:e::1 2001:db8:e::2");
}

TEST_F(UnicastTest, DiscardsOnlyABadAggregator) {
  receive(unicast_route() + kColor + "c0 07 06 fde8 c0000201");
  EXPECT_EQ(paths().size(), 1U);
  EXPECT_THAT(statistics().last_problem, HasSubstr("discarded AGGREGATOR"));
}

}  // namespace
}  // namespace headway::test
