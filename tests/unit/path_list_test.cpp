// Steering by BGP routes, through the real compiler and pipeline.
#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {
namespace {

using Endpoints = Color::Endpoints;

constexpr const char* kNextHop = "2001:db8:e::1";
constexpr const char* kServiceSid = "fc00:0:2:d6::";

RoutePath path(std::vector<Color> colors, const char* service_sid = nullptr,
               const char* next_hop = kNextHop) {
  return {address(next_hop), std::move(colors),
          service_sid != nullptr ? std::optional(sid(service_sid)) : std::nullopt};
}

class PathListTest : public testing::Test {
 protected:
  void learn(std::vector<RoutePath> paths, const char* destination = "2001:db8:9::/48") {
    rig.model.vrf(kDefaultTable)
        .steering.set(prefix(destination),
                      std::make_shared<const Steering>(Steering{Origin::kBgp, std::move(paths)}));
  }

  void add_policy(std::uint32_t color, const char* endpoint, std::string_view first_sid,
                  CandidatePath path = {}) {
    path.lists = {{.segments = {sid(first_sid)}}};
    rig.model.policies.set({color, address(endpoint)}, make_candidate(1, std::move(path)));
  }

  void remove_policy(std::uint32_t color, const char* endpoint) {
    rig.model.policies.erase({color, address(endpoint)}, Origin::kConfig, 1);
  }

  void route(const char* destination, PortIndex port) {
    const IpAddress via = address(port == 1 ? "2001:db8:21::2" : "2001:db8:22::2");
    rig.model.kernel_rib.set_entries(prefix(destination), {{.link = port, .via = via}});
  }

  Outcome send(const char* destination = "2001:db8:9::1", Instant now = kMonday) {
    rig.compile();
    return rig.send(Flow{address(destination)}, now);
  }

  Rig rig;
};

CandidatePath open_for(Duration duration) { return {.schedules = {{1, kMonday, duration, {}}}}; }

TEST_F(PathListTest, FallsBackInOrderAtTheInstantOfEachWindowsEnd) {
  learn({path({{200}, {100}}, kServiceSid)});
  add_policy(200, kNextHop, "fc00:0:1::200", open_for(10s));
  add_policy(100, kNextHop, "fc00:0:1::100", open_for(20s));
  const auto segments_at = [&](Duration time) {
    return send("2001:db8:9::1", kMonday + time).segments();
  };
  EXPECT_EQ(segments_at(9s), "fc00:0:1::200 fc00:0:2:d6::");
  EXPECT_EQ(segments_at(10s), "fc00:0:1::100 fc00:0:2:d6::");
  EXPECT_EQ(segments_at(20s), "fc00:0:2:d6::");
  EXPECT_EQ(rig.counters.events(PacketEvent::kServiceSidAlone), 1U);

  rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), {});
  route("2001:db8:9::/48", 2);
  EXPECT_EQ(send("2001:db8:9::1", kMonday + 20s).port, 2);
  EXPECT_EQ(rig.counters.events(PacketEvent::kPolicyFallback), 1U);
  EXPECT_EQ(rig.counters.events(PacketEvent::kRoutedPlainly), 1U);
}

// The first packet sets a policy's cursor, by which the later ones take the short way.
TEST_F(PathListTest, GivesLaterBurstsTheFirstOnesHeadersAndCountsAlike) {
  learn({path({{100}}, kServiceSid)}, "2001:db8:7::/48");
  learn({path({{100}})}, "2001:db8:8::/48");
  learn({path({{200}, {100}}, "fc00:0:2:d7::")});
  add_policy(100, kNextHop, "fc00:0:1::100");
  add_policy(200, kNextHop, "fc00:9::");
  rig.compile();
  const std::vector frames = {
      make_frame({address("2001:db8:7::1")}), make_frame({address("2001:db8:8::1")}),
      make_frame({address("2001:db8:9::1")}),
      make_frame({.destination = address("2001:db8:7::1"), .hop_limit = 1})};
  const std::vector<Outcome> first = rig.send_all(frames);
  EXPECT_EQ(first[0].segments(), "fc00:0:1::100 fc00:0:2:d6::");
  EXPECT_EQ(first[1].segments(), "fc00:0:1::100");
  EXPECT_EQ(first[2].segments(), "fc00:0:1::100 fc00:0:2:d7::");
  const std::vector<Outcome> later = rig.send_all(frames);
  for (std::size_t i = 0; i < frames.size(); ++i) EXPECT_EQ(later[i].fate(), first[i].fate()) << i;
  EXPECT_EQ(rig.counters.drops(Drop::kHopLimitExceeded), 2U);
  const Slot slot = rig.compiler.policies().find({100, address(kNextHop)})->slot->slot();
  EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, slot),
            (Traffic{6, 6 * (frames[0].size() - sizeof(EthernetHeader))}));
}

TEST_F(PathListTest, StopsAtAPolicyThatDropsUponInvalid) {
  learn({path({{200}, {100}}, kServiceSid)});
  add_policy(200, kNextHop, "fc00:9::", {.drop_upon_invalid = true});
  add_policy(100, kNextHop, "fc00:0:1::100");
  EXPECT_FALSE(send().port);
  EXPECT_EQ(rig.counters.drops(Drop::kPolicyInvalid), 1U);
  remove_policy(200, kNextHop);
  EXPECT_EQ(send().segments(), "fc00:0:1::100 fc00:0:2:d6::");
}

TEST_F(PathListTest, TriesAsManyEndpointsAsTheCoBitsAllowBeforeTheNextColor) {
  const std::vector endpoints = {kNextHop, "::", "0.0.0.0", "2001:db8:f::1", "192.0.2.9"};
  add_policy(1, kNextHop, "fc00:0:2::1");
  for (const auto& [co, allowed] :
       {std::pair(Endpoints::kExact, 1U), {Endpoints::kOrNull, 3U}, {Endpoints::kOrAny, 5U}}) {
    learn({path({{7, co}, {1}})});
    rig.compile();
    const auto first_sid = [](std::size_t step) { return fmt::format("fc00:0:1::{}", step + 1); };
    for (std::size_t step = 0; step < endpoints.size(); ++step) {
      add_policy(7, endpoints[step], first_sid(step));
    }
    for (std::size_t step = 0; step < endpoints.size(); ++step) {
      EXPECT_EQ(send().segments(), step < allowed ? first_sid(step) : "fc00:0:2::1");
      remove_policy(7, endpoints[step]);
    }
  }
}

TEST_F(PathListTest, GoesTowardsTheNextHopOnlyIfPlainRoutingHasNoRoute) {
  learn({path({{100}})}, "198.51.100.0/24");
  EXPECT_FALSE(send("198.51.100.1").port);
  route("2001:db8:e::/48", 1);
  EXPECT_EQ(send("198.51.100.1").port, 1);
  route("0.0.0.0/0", 2);
  EXPECT_EQ(send("198.51.100.1").port, 2);
}

TEST_F(PathListTest, TakesTheSecondBgpPathOnlyWhileTheFirstDoesNotResolve) {
  learn({path({{100}}), path({{100}}, nullptr, "2001:db8:f::1")});
  add_policy(100, "2001:db8:f::1", "fc00:0:2::f");
  EXPECT_EQ(send().segments(), "fc00:0:2::f");
  rig.model.kernel_rib.set_entries(prefix("::/0"), {{.kind = RouteEntry::Kind::kForeign}});
  EXPECT_EQ(send().segments(), "fc00:0:2::f");
  route("2001:db8:e::/48", 1);
  EXPECT_EQ(send().segments(), "");
  add_policy(100, kNextHop, "fc00:0:1::e");
  EXPECT_EQ(send().segments(), "fc00:0:1::e");
}

TEST_F(PathListTest, LeavesToTheCoveringPrefixARouteThatDoesNotSteerOrResolve) {
  add_policy(100, kNextHop, "fc00:0:1::");
  learn({path({{100}})}, "2001:db8::/32");
  learn({path({})});
  EXPECT_EQ(send().segments(), "fc00:0:1::");
  learn({path({{999}})});
  EXPECT_EQ(send().segments(), "fc00:0:1::");
  add_policy(999, kNextHop, "fc00:0:2::");
  EXPECT_EQ(send().segments(), "fc00:0:2::");
  remove_policy(999, kNextHop);
  EXPECT_EQ(send().segments(), "fc00:0:1::");
}

TEST_F(PathListTest, IgnoresTheDropFlagOfAPolicyOfJustAnyEndpoint) {
  learn({path({{7, Endpoints::kOrAny}})});
  add_policy(7, "2001:db8:f::1", "fc00:9::", {.drop_upon_invalid = true});
  add_policy(7, "2001:db8:f::2", "fc00:0:1::");
  EXPECT_EQ(send().segments(), "fc00:0:1::");
}

TEST_F(PathListTest, MovesAPrefixToANewPolicyOnlyOnceThatIsPublished) {
  learn({path({{100}}, kServiceSid)});
  add_policy(100, kNextHop, "fc00:0:1::");
  rig.compile();
  for (std::uint32_t color = 1; color < 10; ++color) add_policy(color, kNextHop, "fc00:0:1::");
  learn({path({{9}}, kServiceSid)});
  while (rig.compiler.run(kMonday, Slice{0})) {
    EXPECT_EQ(rig.send(Flow{address("2001:db8:9::1")}).port, 1);
  }
  EXPECT_EQ(
      rig.compiler.vrf(kDefaultTable).path_lists().prefixes_steered_into({9, address(kNextHop)}),
      1U);
}

TEST_F(PathListTest, GivesWayToARuleAndToALinkOfTheSamePrefix) {
  learn({path({}, kServiceSid)});
  rig.model.kernel_rib.set_entries(prefix("2001:db8:9::/48"), {{.link = 0}});
  EXPECT_TRUE(send().to_linux);
  rig.model.kernel_rib.set_entries(prefix("2001:db8:9::/48"), {});
  EXPECT_EQ(send().segments(), kServiceSid);
  rig.model.vrf(kDefaultTable)
      .steering.set(prefix("2001:db8:9::/48"), {{100, address(kNextHop)}, sid("fc00:0:1:d6::")});
  EXPECT_EQ(send().segments(), "fc00:0:1:d6::");
}

TEST_F(PathListTest, IsRightAfterEverySmallestSliceOfWork) {
  route("::/0", 2);
  route("2001:db8:9:5::/64", 2);
  add_policy(100, kNextHop, "fc00:0:1::");
  rig.compile();
  const auto work_watching = [&](const char* destination, const auto& segments) {
    while (rig.compiler.run(kMonday, Slice{0})) {
      EXPECT_THAT(rig.send(Flow{address(destination)}).segments(), segments);
    }
  };
  learn({path({{100}})});
  work_watching("2001:db8:9:5::1", "");
  EXPECT_EQ(send().segments(), "fc00:0:1::");
  remove_policy(100, kNextHop);
  add_policy(101, kNextHop, "fc00:0:2::bad");
  work_watching("2001:db8:9::1", testing::AnyOf("fc00:0:1::", ""));
}

TEST_F(PathListTest, IsSharedByPrefixesAndGivesBackItsSlots) {
  add_policy(100, kNextHop, "fc00:0:1::");
  const std::vector prefixes = {"2001:db8:9::/48", "198.51.100.0/24"};
  for (const char* each : prefixes) learn({path({{100}}, kServiceSid)}, each);
  rig.compile();
  EXPECT_EQ(
      rig.compiler.vrf(kDefaultTable).path_lists().prefixes_steered_into({100, address(kNextHop)}),
      2U);
  EXPECT_EQ(rig.fib.reserve(SlotKind::kPathList), 1U);

  for (const char* each : prefixes) {
    rig.model.vrf(kDefaultTable).steering.erase(prefix(each), Origin::kBgp);
  }
  remove_policy(100, kNextHop);
  rig.compile();
  EXPECT_EQ(rig.fib.reserve(SlotKind::kPathList), 0U);
  EXPECT_EQ(rig.fib.reserve(SlotKind::kPolicy), 0U);
}

}  // namespace
}  // namespace headway::test
