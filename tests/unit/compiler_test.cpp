#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr std::string_view kNorthThenSouth = R"(
[[steer]]
prefix = "2001:db8:9::/48"
color = 100
endpoint = "2001:db8:e::1"
[[policy]]
color = 100
endpoint = "2001:db8:e::1"
path = [{ preference = 200, segment_list = [{ segments = ["fc00:0:1::"] }] },
        { preference = 100, segment_list = [{ segments = ["fc00:0:2::"] }] }]
)";

RouteEntry via(PortIndex port, std::uint32_t metric = 0) {
  return {.metric = metric,
          .link = port,
          .via = address(port == 1 ? "2001:db8:21::2" : "2001:db8:22::2")};
}

PolicyKey color(std::uint32_t number) { return {number, address("2001:db8:e::1")}; }

Candidate over(const char* first_sid) {
  return make_candidate(1, {.lists = {{.segments = {sid(first_sid)}}}});
}

class CompilerTest : public testing::Test {
 protected:
  Outcome send(const char* destination = "2001:db8:9::1", std::uint16_t port = 1) {
    rig.compile();
    return rig.send(Flow{address(destination), port});
  }

  void set_link_up(PortIndex port, bool up) {
    Link link = kernel_rib.link(port);
    link.up = up;
    kernel_rib.set_link(port, link);
  }

  const Timeline* timeline_of(std::uint32_t number) {
    rig.compile();
    return rig.compiler.policies().policies().at(color(number)).compiled->timeline.get();
  }

  Rig rig{kNorthThenSouth};
  KernelRib& kernel_rib = rig.model.kernel_rib;
};

TEST_F(CompilerTest, FailsOverWhenTheFirstSidLosesItsRouteOrLinkAndComesBack) {
  EXPECT_EQ(send().segments(), "fc00:0:1::");
  set_link_up(1, false);
  EXPECT_EQ(send().segments(), "fc00:0:2::");
  set_link_up(1, true);
  EXPECT_EQ(send().segments(), "fc00:0:1::");
  kernel_rib.set_entries(prefix("fc00:0:1::/48"), {});
  EXPECT_EQ(send().segments(), "fc00:0:2::");
  kernel_rib.set_entries(prefix("fc00::/16"), {via(1)});
  EXPECT_EQ(send().segments(), "fc00:0:1::");
  kernel_rib.set_entries(prefix("fc00:0:1::/64"), {{.kind = RouteEntry::Kind::kDiscard}});
  EXPECT_EQ(send().segments(), "fc00:0:2::");
}

TEST_F(CompilerTest, UsesABackupRouteWhileTheBetterOnesLinkIsDown) {
  kernel_rib.set_entries(prefix("fc00:0:1::/48"), {via(2, 20), via(1, 10)});
  EXPECT_EQ(send().port, 1);
  set_link_up(1, false);
  EXPECT_EQ(send().port, 2);
  EXPECT_EQ(send().segments(), "fc00:0:1::");
}

TEST_F(CompilerTest, SpreadsFlowsOverEqualCostNextHops) {
  kernel_rib.set_entries(prefix("fc00:0:1::/48"), {via(1), via(2)});
  int south = 0;
  for (std::uint16_t port = 0; port < 2000; ++port) {
    south += send("2001:db8:9::1", port).port == 2 ? 1 : 0;
  }
  EXPECT_NEAR(south, 1000, 80);
}

TEST_F(CompilerTest, FollowsANeighborWithoutRebuildingTheTimeline) {
  kernel_rib.set_entries(prefix("fc00:0:1::/48"), {{.link = 1}});
  const Timeline* before = timeline_of(100);
  EXPECT_TRUE(send().is_held);
  const Neighbor first_sid{address("fc00:0:1::"), 1};
  EXPECT_TRUE(rig.compiler.adjacencies().neighbors_in_use(rig.counters).contains(first_sid));

  for (const auto* mac : {"02:00:00:00:00:0a", "02:00:00:00:00:0b"}) {
    kernel_rib.learn_neighbor(first_sid, parse_mac(mac).value());
    EXPECT_EQ(to_hex(send().frame).substr(0, 12), to_hex(parse_mac(mac)->octets));
  }
  EXPECT_EQ(timeline_of(100), before);
}

TEST_F(CompilerTest, RebuildsOnlyThePoliciesThatAChangeTouches) {
  rig.model.policies.set(color(1), over("fc00:0:1::7"));
  rig.model.policies.set(color(2), over("fc00:0:2::7"));
  const Timeline* north = timeline_of(1);
  const Timeline* south = timeline_of(2);
  kernel_rib.set_entries(prefix("::/0"), {via(1)});
  kernel_rib.set_entries(prefix("fc00:0:2::/64"), {via(1)});
  EXPECT_EQ(timeline_of(1), north);
  EXPECT_NE(timeline_of(2), south);
}

TEST_F(CompilerTest, LetsTheLongestPrefixWinOverSteeredAndPlainRoutes) {
  kernel_rib.set_entries(prefix("2001:db8:9::/48"), {via(2)});
  kernel_rib.set_entries(prefix("2001:db8:9:1::/64"), {via(2)});
  EXPECT_EQ(send("2001:db8:9::1").segments(), "fc00:0:1::");
  EXPECT_EQ(send("2001:db8:9:1::1").port, 2);
  EXPECT_EQ(send("2001:db8:9:1::1").segments(), "");

  rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:9:1::/80"), {color(100)});
  EXPECT_EQ(send("2001:db8:9:1::1").segments(), "fc00:0:1::");
  rig.model.vrf(kDefaultTable).steering.erase(prefix("2001:db8:9:1::/80"));
  EXPECT_EQ(send("2001:db8:9:1::1").segments(), "");
  kernel_rib.set_entries(prefix("2001:db8:9:1::/64"), {});
  EXPECT_EQ(send("2001:db8:9:1::1").segments(), "fc00:0:1::");
}

TEST_F(CompilerTest, RoutesToKnownHostsOnALinkAndLeavesTheRestToLinux) {
  kernel_rib.learn_neighbor({address("2001:db8:1::2"), 0}, parse_mac("02:00:00:00:01:02").value());
  rig.compile();
  kernel_rib.set_entries(prefix("2001:db8:1::/64"), {{.link = 0}});
  EXPECT_EQ(send("2001:db8:1::2").port, 0);
  EXPECT_TRUE(send("2001:db8:1::3").to_linux);
  kernel_rib.set_entries(prefix("2001:db8:1::/64"), {{.kind = RouteEntry::Kind::kDiscard}});
  EXPECT_FALSE(send("2001:db8:1::2").port);
  EXPECT_EQ(rig.counters.drops(Drop::kDiscardRoute), 1U);
}

TEST_F(CompilerTest, SteersIntoAPolicyThatComesLaterAndGoesAgain) {
  rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:7::/48"), {color(7)});
  EXPECT_FALSE(send("2001:db8:7::1").port);
  rig.model.policies.set(color(7), over("fc00:0:2::7"));
  EXPECT_EQ(send("2001:db8:7::1").segments(), "fc00:0:2::7");
  rig.model.policies.erase(color(7), Origin::kConfig, 1);
  EXPECT_FALSE(send("2001:db8:7::1").port);
}

TEST_F(CompilerTest, GivesBackEverySlot) {
  for (std::uint32_t round = 0; round < 50; ++round) {
    const auto first_sid = fmt::format("fc00:0:3::{}", round);
    const Candidate candidate = make_candidate(
        1, {.lists = {{.segments = {sid(first_sid)}}}, .services = {{address(first_sid), {}}}});
    kernel_rib.set_entries(prefix("fc00:0:3::/48"), {{.link = 1}});
    rig.model.policies.set(color(200 + round), candidate);
    rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:7::/48"), {color(200 + round)});
    rig.compile();
    rig.model.policies.erase(color(200 + round), Origin::kConfig, 1);
    rig.model.vrf(kDefaultTable).steering.erase(prefix("2001:db8:7::/48"));
    rig.compile();
  }
  EXPECT_EQ(rig.compiler.policies().policies().size(), 1U);
  EXPECT_TRUE(rig.compiler.vrf(kDefaultTable).services().services().empty());
  EXPECT_EQ(rig.fib.reserve(SlotKind::kPolicy), 1U);
  EXPECT_EQ(rig.fib.reserve(SlotKind::kNextHopGroup), 2U);
  EXPECT_EQ(rig.fib.reserve(SlotKind::kService), 0U);
  EXPECT_EQ(rig.fib.reserve(SlotKind::kInstance), 0U);
}

TEST_F(CompilerTest, SteersNothingInsideAPrefixThatIsTheHostsOwn) {
  kernel_rib.set_entries(prefix("2001:db8::/32"), {{.kind = RouteEntry::Kind::kLocal}});
  EXPECT_TRUE(send().to_linux);
  kernel_rib.set_entries(prefix("2001:db8::/32"), {});
  EXPECT_EQ(send().segments(), "fc00:0:1::");
}

TEST_F(CompilerTest, RebuildsPoliciesInOrderOfPriority) {
  const auto add = [&](std::uint32_t number, std::uint32_t discriminator, std::uint8_t priority) {
    rig.model.policies.set(
        color(number),
        make_candidate(discriminator, {.priority = priority, .lists = {{1, {sid("fc00:0:2::")}}}}));
  };
  add(1, 1, 200);
  add(1, 2, kDefaultPriority);
  add(2, 1, 250);
  add(2, 2, 10);
  rig.compile();
  set_link_up(2, false);

  std::vector<std::uint32_t> order;
  while (rig.compiler.run(kMonday, Slice{0})) {
    for (const auto& [key, entry] : rig.compiler.policies().policies()) {
      const bool rebuilt = !entry.compiled->next_hops(sid("fc00:0:2::"));
      if (rebuilt && std::ranges::count(order, key.color) == 0) order.push_back(key.color);
    }
  }
  EXPECT_THAT(order, testing::ElementsAre(2, 100, 1));
}

TEST_F(CompilerTest, TakesAWithdrawalOutOfTurnWhateverThePriorityOfThePath) {
  rig.model.policies.set(
      color(7), make_candidate(1, {.priority = 5, .lists = {{.segments = {sid("fc00:0:1::")}}}}));
  rig.compile();
  rig.model.policies.erase(color(7), Origin::kConfig, 1);
  rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:7::/48"), {color(7)});
  rig.compiler.follow_steering(kMonday, 1);
  EXPECT_EQ(rig.send(Flow{address("2001:db8:7::1")}).segments(), "");
  EXPECT_EQ(rig.counters.events(PacketEvent::kPolicyFallback), 1U);
}

}  // namespace
}  // namespace headway::test
