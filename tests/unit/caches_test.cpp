// What a worker keeps between packets must never outlive what it was worked out from.
#include <fstream>

#include "cats_fixture.hpp"

namespace headway::test {
namespace {

constexpr std::string_view kNorth =
    R"(path = [{ segment_list = [{ segments = ["fc00:0:1::"] }] }])";

PolicyKey key_of(std::uint32_t color) { return {color, address("2001:db8:e::1")}; }

Candidate path_to(const char* first_sid, std::vector<Schedule> schedules = {}) {
  return make_candidate(
      9, {.preference = 200, .schedules = std::move(schedules), .lists = {{1, {sid(first_sid)}}}});
}

TEST(PolicyCache, FollowsAChangeThatTheInvalidationLogNoLongerHolds) {
  Rig rig(steered(kNorth));
  EXPECT_EQ(rig.send(ipv6_flow()).segments(), "fc00:0:1::");
  rig.model.policies.set(key_of(100), path_to("fc00:0:2::"));
  rig.compile();
  const Slot other = rig.fib.reserve(SlotKind::kPolicy).value_or(0);
  const auto empty = std::make_shared<const Timeline>();
  for (std::size_t i = 0; i < InvalidationLog::kCapacity; ++i) rig.fib.publish(other, empty);
  EXPECT_EQ(rig.send(ipv6_flow()).segments(), "fc00:0:2::");
}

TEST(PolicyCache, KeepsNothingOfItsSlotsEarlierPolicy) {
  Rig rig;
  for (const auto& [color, first_sid] :
       {std::pair(1U, "fc00:0:1::"), std::pair(2U, "fc00:0:2::")}) {
    rig.model.policies.set(key_of(color), path_to(first_sid));
    rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:9::/48"), {key_of(color)});
    rig.compile();
    EXPECT_EQ(rig.send(ipv6_flow()).segments(), first_sid);
    EXPECT_EQ(rig.send(ipv6_flow()).segments(), first_sid);
    EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0).packets, 2U);
    rig.model.vrf(kDefaultTable).steering.erase(prefix("2001:db8:9::/48"));
    rig.model.policies.erase(key_of(color), Origin::kConfig, 9);
    rig.compile();
  }
}

TEST(PolicyCache, ThousandsSwitchInTheFirstBurstOfTheirSecondAndBackWithTheClock) {
  Rig rig;
  std::vector<std::vector<Bytes>> bursts(40);
  for (std::uint32_t i = 0; i < bursts.size() * kBurstSize; ++i) {
    const IpAddress destination = address(fmt::format("2001:db8:9:{:x}::", i));
    rig.model.vrf(kDefaultTable).steering.set({destination, 64}, {key_of(i + 1)});
    rig.model.policies.set(key_of(i + 1), make_candidate(1, {.lists = {{1, {sid("fc00:0:1::")}}}}));
    rig.model.policies.set(key_of(i + 1), path_to("fc00:0:2::", {{1, kMonday + 10s, 60s}}));
    bursts[i / kBurstSize].push_back(make_frame({destination}));
  }
  rig.compile();
  for (const Duration second : {9s, 9s, 10s, 10s, 9s}) {
    for (const auto& burst : bursts) {
      ASSERT_THAT(rig.send_all(burst, kMonday + second),
                  testing::Each(testing::Field(&Outcome::port, second < 10s ? 1 : 2)));
    }
  }
}

TEST(InstanceCache, GivesTheFirstPacketsHeadersAndCountsAlike) {
  Rig rig(site('a', 1, R"("fc00:0:a:1::")"));
  const Bytes frame = make_frame({address(kService)});
  const Outcome first = rig.send(frame);
  EXPECT_EQ(first.segments(), "fc00:0:1:: fc00:0:a:: fc00:0:a:1::");
  EXPECT_EQ(rig.send(frame).frame, first.frame);
  const Traffic both{2, 2 * (frame.size() - sizeof(EthernetHeader))};
  EXPECT_EQ(rig.counters.traffic(SlotKind::kInstance, 0), both);
  EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0), both);
}

TEST(InstanceCache, FollowsSchedulesTheClockAndChanges) {
  Rig rig(site('a', 1));
  const PolicyKey key{100, address("2001:db8:e::a")};
  const auto give_window = [&](const char* transit) {
    rig.model.policies.set(key,
                           make_candidate(9, {.preference = 200,
                                              .schedules = {{1, kMonday + 1s, 1s}},
                                              .lists = {{1, {sid(transit), sid("fc00:0:a::")}}},
                                              .services = {{address(kService), {}}}}));
    rig.compile();
  };
  const auto expect_at = [&](Duration second, const char* segments) {
    for (int i = 0; i < 2; ++i) {
      EXPECT_EQ(rig.send(Flow{address(kService)}, kMonday + second).segments(), segments)
          << to_seconds(second);
    }
  };
  give_window("fc00:0:2::");
  expect_at(0s, kAlpha);
  expect_at(1s, "fc00:0:2:: fc00:0:a::");
  give_window("fc00:0:2::7");
  expect_at(1s, "fc00:0:2::7 fc00:0:a::");
  expect_at(0s, kAlpha);
  expect_at(2s, kAlpha);
}

TEST(InstanceCache, FollowsAChangeThatTheInvalidationLogNoLongerHolds) {
  Rig rig(site('a', 1));
  const Flow flow{address(kService)};
  EXPECT_EQ(rig.send(flow).segments(), kAlpha);
  rig.model.policies.set({100, address("2001:db8:e::a")},
                         make_candidate(9, {.preference = 200,
                                            .lists = {{1, {sid("fc00:0:2::"), sid("fc00:0:a::")}}},
                                            .services = {{address(kService), {}}}}));
  rig.compile();
  const Slot other = rig.fib.reserve(SlotKind::kPolicy).value_or(0);
  const auto empty = std::make_shared<const Timeline>();
  for (std::size_t i = 0; i < InvalidationLog::kCapacity; ++i) rig.fib.publish(other, empty);
  EXPECT_EQ(rig.send(flow).segments(), "fc00:0:2:: fc00:0:a::");
}

TEST(InstanceCache, OutlastsNewWeightsButNotASiteThatGoesDown) {
  Rig rig(site('a', 1));
  const Flow flow{address(kService)};
  rig.send(flow);
  const Service& service = rig.fib.in_force().services()[0];
  const auto publish = [&, original = service](double weight, Pool::Tier tier) {
    Service changed = original;
    changed.pools.at(0).weight = weight;
    changed.pools.at(0).tier = tier;
    rig.fib.publish(0, std::make_shared<const Service>(changed));
  };
  const std::uint64_t logged = rig.fib.in_force().invalidations().end();
  publish(5, Pool::Tier::kHasRoom);
  EXPECT_EQ(rig.fib.in_force().invalidations().end(), logged);
  EXPECT_EQ(rig.send(flow).segments(), kAlpha);
  publish(5, Pool::Tier::kDown);
  EXPECT_EQ(rig.send(flow).segments(), "");
}

TEST(PolicyCache, SwitchesAtTheNanosecondAndFollowsAStepBackOfOne) {
  Rig rig(steered(kNorth));
  const Instant opening = kMonday + 1500ms;
  rig.model.policies.set(key_of(100), path_to("fc00:0:2::", {{1, opening, 1s}}));
  rig.compile();
  for (const Instant now :
       {opening - 1ns, opening, opening - 1ns, opening + 1s - 1ns, opening + 1s}) {
    EXPECT_EQ(rig.send(ipv6_flow(), now).port, now >= opening && now < opening + 1s ? 2 : 1);
  }
}

TEST(PolicyCache, KeepsNothingAtTimesPastItsOwnRange) {
  Rig rig(steered(kNorth));
  const Instant year_9000 = from_unix_time(221'845'392'000);
  rig.model.policies.set(key_of(100), path_to("fc00:0:2::", {{1, year_9000, 1s}}));
  rig.compile();
  for (const Instant now : {kMonday, year_9000 - 1s, year_9000, year_9000 + 1s, kMonday}) {
    EXPECT_EQ(rig.send(ipv6_flow(), now).port, now == year_9000 ? 2 : 1);
  }
}

// Marking the cache entry stands for a stale one: the trace has to show what the packet met.
TEST(PacketTrace, RecordsTheCachedChoiceAndNotAFreshOne) {
  Rig rig(site('a', 1));
  const Flow flow{address(kService)};
  rig.send(flow);
  rig.states[0].cache.instances()[0].service_tag = 7;
  const PacketTrace trace = rig.trace(flow);
  ASSERT_EQ(trace.step_count, 3U);
  EXPECT_TRUE(std::get<PacketTrace::Placed>(trace.steps[1]).is_known_flow);
  EXPECT_EQ(std::get<PacketTrace::Placed>(trace.steps[1]).service, 7U);
  EXPECT_EQ(std::get<PacketTrace::PolicyChoice>(trace.steps[2]).path, 0U);
  EXPECT_EQ(trace.end, PacketTrace::End::kSent);
}

// The error that answers the packet has no route back, and is dropped too.
TEST(PacketTrace, GivesThePacketsOwnDropAndNotThatOfItsAnswer) {
  Rig rig(steered("path = { segment_list = { segments = 'fc00:0:2::' } }"));
  rig.in_port = 1;
  Flow large = ipv6_flow();
  large.payload = 1500;
  const PacketTrace trace = rig.trace(large);
  EXPECT_EQ(rig.counters.drops(Drop::kNoRoute), 1U);
  EXPECT_EQ(trace.drop, Drop::kMtuExceeded);
}

TEST(WorkerStates, TakeTheMemoryOfTheFlowTablesAtTheStartAndNotWithTheFirstService) {
  const auto resident_mib = [] {
    std::size_t pages = 0;
    std::ifstream("/proc/self/statm") >> pages >> pages;
    return pages / 256;
  };
  const std::size_t at_first = resident_mib();
  Rig rig("[dataplane]\nflows = 2097152");
  const std::size_t started = resident_mib();
  EXPECT_GE(started, at_first + 96);
  ASSERT_EQ(rig.fib.reserve(SlotKind::kService), 0U);
  EXPECT_LT(resident_mib(), started + 8);
}

}  // namespace
}  // namespace headway::test
