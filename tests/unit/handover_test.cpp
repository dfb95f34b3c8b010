// Guard times and the hold queue.
#include "handover_fixture.hpp"
#include "predict/forecast.hpp"
#include "predict/status.hpp"

namespace headway::test {
namespace {

using ::testing::Each;
using ::testing::Field;

struct Departure {
  std::uint16_t number;
  PortIndex port;
  Duration came;
  Duration left;
};

/// Sends a numbered packet every 500 us, and returns those that leave, in the order of leaving.
std::vector<Departure> stream(Rig& rig, Duration from, Duration until, Flow flow = ipv6_flow()) {
  constexpr Duration kSpacing = 500us;
  std::vector<Departure> departures;
  const auto note = [&](const Outcome& outcome, Duration time) {
    if (!outcome.port) return;
    const auto number =
        static_cast<std::uint16_t>(outcome.frame.end()[-2] << 8 | outcome.frame.back());
    departures.push_back({number, *outcome.port, from + kSpacing * number, time});
  };
  Bytes frame = make_frame(flow);
  for (Duration time = from; time < until + 1s; time += 100us) {
    for (const Outcome& outcome : rig.resume(kMonday + time)) note(outcome, time);
    if (time >= until || (time - from) % kSpacing != 0s) continue;
    frame.end()[-2] = static_cast<std::uint8_t>((time - from) / kSpacing >> 8);
    frame.back() = static_cast<std::uint8_t>((time - from) / kSpacing);
    note(rig.send(frame, kMonday + time), time);
  }
  return departures;
}

Duration longest_wait(const std::vector<Departure>& departures) {
  Duration longest{};
  for (const Departure& each : departures) longest = std::max(longest, each.left - each.came);
  return longest;
}

Duration arrival_of(const Departure& departure) {
  return departure.left + (departure.port == kNorthPort ? 40ms : 25ms);
}

/// 40 ms to the north until 1 s, then 25 ms to the south from `opening` on.
std::string two_passes(std::string_view handover, int opening = 1000) {
  return steered(fmt::format("handover = {{ {} }}\n", handover) +
                 path_by(kNorthPort, 200, "delay = '40ms'\n" + window(0, 1000)) +
                 path_by(kSouthPort, 100, "delay = '25ms'\n" + window(opening, 5000)));
}

const CompiledPolicy& only_policy(const Rig& rig) {
  return *rig.compiler.policies().policies().begin()->second.compiled;
}

TEST(Guard, AListIsClearFromTheMarginUntilItsDelayAndTheMarginBeforeItsEnd) {
  Rig rig(steered("handover = { delay = '40ms', margin = '5ms' }\n" +
                  path_by(kNorthPort, 200, window(1000, 2000)) + path_by(kSouthPort, 100)));
  EXPECT_EQ(port_at(rig, kMonday + 1005ms - 1ns), kSouthPort);
  EXPECT_EQ(port_at(rig, kMonday + 1005ms), kNorthPort);
  EXPECT_EQ(port_at(rig, kMonday + 1955ms - 1ns), kNorthPort);
  EXPECT_EQ(port_at(rig, kMonday + 1955ms), kSouthPort);

  EXPECT_EQ(PolicyForecast(only_policy(rig), kMonday).next_change(), kMonday + 1005ms);
  EXPECT_EQ(PolicyForecast(only_policy(rig), kMonday).next_change(0), kMonday + 1005ms);
  EXPECT_EQ(PolicyForecast(only_policy(rig), kMonday + 1500ms).next_change(1), kMonday + 1955ms);
}

TEST(Guard, AListsOwnDelayWinsOverItsPathsAndTheHeadends) {
  Rig rig("[handover]\ndelay = '300ms'\n" +
          steered("[[policy.path]]\npreference = 200\ndelay = '200ms'\n"
                  "segment_list = [{ segments = 'fc00:0:1::', delay = '100ms' }]\n" +
                  window(0, 1000) + path_by(kSouthPort, 100)));
  EXPECT_EQ(port_at(rig, kMonday + 899ms), kNorthPort);
  EXPECT_EQ(port_at(rig, kMonday + 900ms), kSouthPort);
}

TEST(Guard, AbuttingWindowsHaveNoHole) {
  const std::string halves = fmt::format(
      "schedule = [{{ start = {}, duration = 1, every = 2 }}, {{ start = {}, duration = 1, every = "
      "2 }}]",
      format_instant(kMonday), format_instant(kMonday + 1s));
  Rig rig(steered("handover = { delay = '40ms', margin = '5ms' }\n" +
                  path_by(kNorthPort, 200, halves) + path_by(kSouthPort, 100)));
  EXPECT_THAT(stream(rig, 900ms, 2100ms), Each(Field(&Departure::port, kNorthPort)));
}

TEST(Guard, ADoubtfulListCarriesIfNoOtherCan) {
  Rig rig(two_passes("margin = '5ms'"));
  EXPECT_EQ(port_at(rig, kMonday + 999ms), kNorthPort);
  EXPECT_EQ(port_at(rig, kMonday + 1000ms), kSouthPort);
  EXPECT_TRUE(std::get<PacketTrace::PolicyChoice>(rig.trace(ipv6_flow(), kMonday + 999ms).steps[1])
                  .doubts.in_guard);
}

TEST(Hold, NoPacketIsSentIntoALinkThatIsGoneBeforeItArrives) {
  for (const int opening : {1000, 1040, 1100}) {
    Rig rig(two_passes("margin = '5ms', hold = '150ms'", opening));
    const auto departures = stream(rig, 800ms, 1500ms);
    ASSERT_EQ(departures.size(), 1400U);
    EXPECT_TRUE(std::ranges::is_sorted(departures, {}, &Departure::number));
    EXPECT_TRUE(std::ranges::is_sorted(departures, {}, arrival_of));
    for (const Departure& each : departures) {
      ASSERT_TRUE(each.port == kNorthPort ? each.left < 955ms : each.left >= 1ms * opening + 5ms);
    }
    EXPECT_EQ(longest_wait(departures), 1ms * opening + 5ms - 955ms);
    EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0).packets, 1400U);
    EXPECT_EQ(rig.counters.events(PacketEvent::kHoldExpired), 0U);
    EXPECT_EQ(PolicyForecast(only_policy(rig), kMonday).next_gap(), (Period{kMonday + 5s, kNever}));
  }
}

TEST(Hold, PacketsLeaveAtTwiceTheirRateUntilTheLineHasCaughtUp) {
  Rig rig(two_passes("margin = '5ms', hold = '150ms'"));
  const auto departures = stream(rig, 955ms, 1200ms);
  for (const Departure& each : departures) {
    const Duration due = std::max<Duration>(each.came, 1005ms + (each.came - 955ms) / 2);
    ASSERT_TRUE(each.left >= due - 250us && each.left <= due + 100us) << each.number;
  }
  EXPECT_LE(rig.counters.events(PacketEvent::kHandoverHeld), 202U);
  EXPECT_FALSE(rig.pipelines.front().has_unfinished());
}

TEST(Hold, AGapThatIsLongerThanHoldIsHeldOnlyAtItsEnd) {
  Rig rig(two_passes("hold = '100ms'", 1500));
  const auto departures = stream(rig, 900ms, 1600ms);
  EXPECT_EQ(rig.counters.drops(Drop::kNoRoute), 800U);
  EXPECT_EQ(longest_wait(departures), 100ms);
  EXPECT_EQ(departures.size(), 600U);
}

TEST(Hold, ASwitchToAShorterPathWaitsOutTheDifferenceAndOneToALongerPathDoesNot) {
  const auto config = [](std::string_view hold) {
    return steered(fmt::format("handover = {{ hold = '{}' }}\n", hold) +
                   path_by(kNorthPort, 100, "delay = '40ms'") +
                   path_by(kSouthPort, 200, "delay = '25ms'\n" + window(1000, 2000)));
  };
  Rig without(config("0s"));
  EXPECT_FALSE(std::ranges::is_sorted(stream(without, 900ms, 1100ms), {}, arrival_of));

  Rig rig(config("150ms"));
  const auto departures = stream(rig, 900ms, 1100ms);
  EXPECT_TRUE(std::ranges::is_sorted(departures, {}, arrival_of));
  EXPECT_EQ(longest_wait(departures), 15300us);
  EXPECT_EQ(longest_wait(stream(rig, 1900ms, 2100ms)), 0s);
}

TEST(Hold, AFullQueueSendsAsItWouldWithoutHold) {
  Rig rig("[dataplane]\nhold_packets = 64\n" + two_passes("margin = '5ms', hold = '150ms'"));
  const auto departures = stream(rig, 955ms, 1005ms);
  ASSERT_EQ(departures.size(), 100U);
  EXPECT_EQ(rig.counters.events(PacketEvent::kHoldQueueFull), 36U);
  for (const Departure& each : std::span(departures).first(36)) {
    EXPECT_EQ(each.left, each.came);
    EXPECT_EQ(each.port, each.came < 1s ? kNorthPort : kSouthPort);
  }
}

TEST(Hold, PacketsOfEverySizeAndFamilyComeOutAsTheyWouldHaveGone) {
  Rig rig(two_passes("margin = '5ms', hold = '150ms'"));
  std::vector<Bytes> frames;
  for (const std::uint16_t payload : std::to_array<std::uint16_t>({8, 577, 1300})) {
    for (Flow flow : {ipv6_flow(), ipv4_flow()}) {
      flow.payload = payload;
      frames.push_back(make_frame(flow));
    }
  }
  EXPECT_THAT(rig.send_all(frames, kMonday + 990ms), Each(Field(&Outcome::port, std::nullopt)));
  EXPECT_EQ(Rig::buffers_in_use(), 0U);
  const auto held = rig.resume(kMonday + 1005ms);
  EXPECT_TRUE(std::ranges::equal(held, rig.send_all(frames, kMonday + 1006ms), {}, &Outcome::frame,
                                 &Outcome::frame));
}

TEST(Hold, ABindingSidWaitsToo) {
  Rig rig(steered("binding_sid = 'fc00:0:a:b5::'\nhandover = { hold = '1s' }\n" +
                  path_by(kSouthPort, 100, window(1000, 2000))));
  rig.in_port = kNorthPort;
  const Bytes frame = tunnel({"fc00:0:a:b5::", "fc00:0:9::"}, make_frame(ipv6_flow()));
  EXPECT_FALSE(rig.send(frame, kMonday + 500ms).port);
  const auto held = rig.resume(kMonday + 1s);
  ASSERT_EQ(held.size(), 1U);
  EXPECT_EQ(held[0].frame, rig.send(frame, kMonday + 1s).frame);
  EXPECT_EQ(rig.total_drops(), 0U);
}

TEST(Hold, PacketsGoOnWhenTheirPolicyIsRemoved) {
  Rig rig(two_passes("margin = '5ms', hold = '150ms'"));
  EXPECT_EQ(rig.trace(ipv6_flow(), kMonday + 990ms).end, PacketTrace::End::kHeld);
  const PolicyKey key = rig.compiler.policies().policies().begin()->first;
  for (const std::uint32_t path : {1U, 2U}) rig.model.policies.erase(key, Origin::kConfig, path);
  for (const char* steered : {"2001:db8:9::/48", "198.51.100.0/24"}) {
    rig.model.vrf(kDefaultTable).steering.erase(prefix(steered));
  }
  rig.compile(kMonday + 991ms);
  EXPECT_EQ(rig.resume(kMonday + 992ms).size(), 1U);
  EXPECT_EQ(rig.counters.drops(Drop::kNoRoute), 1U);
}

TEST(Hold, AStepBackOfTheClockKeepsNoPacket) {
  Rig rig(two_passes("margin = '5ms', hold = '150ms'"));
  EXPECT_EQ(port_at(rig, kMonday + 1004ms), 0);
  Burst burst{.now = {kMonday + 960ms, now_at(kMonday + 1200ms).steady}};
  ASSERT_TRUE(rig.pipelines.front().resume(burst));
  EXPECT_EQ(burst.to_port.size(), 1U);
  rte_pktmbuf_free(burst.buffers[0]);
}

TEST(Hold, PacketsWaitForARouteThatComesWithItsWindow) {
  for (const bool comes : {true, false}) {
    Rig rig(two_passes("hold = '150ms'"));
    const auto route = rig.model.kernel_rib.entries(prefix("fc00:0:2::/48"));
    rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), {});
    rig.compile();
    EXPECT_EQ(port_at(rig, kMonday + 990ms), 0);
    EXPECT_TRUE(rig.resume(kMonday + 1050ms).empty());
    if (comes) rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), route);
    rig.compile(kMonday + 1060ms);
    const auto outcomes = rig.resume(kMonday + (comes ? 1060ms : 1142ms));
    ASSERT_EQ(outcomes.size(), 1U);
    EXPECT_EQ(outcomes[0].port.value_or(0), comes ? kSouthPort : 0);
    EXPECT_EQ(rig.counters.events(PacketEvent::kHoldExpired), comes ? 0U : 1U);
    // The hope ends with `hold`.
    rig.send(ipv6_flow(), kMonday + 1150ms);
    EXPECT_EQ(rig.counters.events(PacketEvent::kHandoverHeld), 1U);
  }
}

TEST(Hold, PacketsWaitForTheRouteOfAPathThatOpensAgain) {
  const std::string twice = fmt::format(
      "schedule = {{ start = {}, duration = '1s', every = '1050ms' }}", format_instant(kMonday));
  Rig rig(steered("handover = { hold = '150ms' }\n" + path_by(kSouthPort, 100, twice)));
  rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), {});
  rig.compile(kMonday + 1s);
  for (const Duration time : {1010ms, 1060ms}) rig.send(ipv6_flow(), kMonday + time);
  EXPECT_EQ(rig.counters.events(PacketEvent::kHandoverHeld), 2U);
}

TEST(Hold, TheHopeForARouteHidesNoGap) {
  Rig rig(two_passes("hold = '150ms'", 1050));
  rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), {});
  rig.compile();
  EXPECT_EQ(PolicyForecast(only_policy(rig), kMonday).next_gap(), (Period{kMonday + 1s, kNever}));
}

constexpr std::string_view kDefaultBy = R"(
[[route]]
prefix = "::/0"
port = "{0}"
via = "fe80::1"
[[neighbor]]
address = "fe80::1"
port = "{0}"
mac = "02:00:00:00:99:02"
)";

void withdraw(Rig& rig, const char* locator) {
  rig.model.kernel_rib.set_entries(prefix(locator), {});
  rig.compile();
}

TEST(Doubt, AWithdrawnLocatorGivesWayToTheBackupDespiteADefaultRoute) {
  Rig rig(fmt::format(kDefaultBy, "north") +
          steered(path_by(kNorthPort, 200) + path_by(kSouthPort, 100)));
  withdraw(rig, "fc00:0:1::/48");
  EXPECT_EQ(rig.send(ipv6_flow()).segments(), "fc00:0:2::");
  withdraw(rig, "fc00:0:2::/48");
  EXPECT_EQ(rig.send(ipv6_flow()).segments(), "fc00:0:1::");
}

TEST(Doubt, ADefaultRouteByAnAccessPortResolvesNoSid) {
  Rig rig(fmt::format(kDefaultBy, "acc") +
          steered("drop_upon_invalid = true\n" + path_by(kNorthPort, 200)));
  withdraw(rig, "fc00:0:1::/48");
  EXPECT_FALSE(rig.send(ipv6_flow()).port);
  EXPECT_EQ(rig.counters.drops(Drop::kPolicyInvalid), 1U);
}

TEST(Doubt, GuardsAndHoldWorkWhereEveryRouteIsADefaultOne) {
  Rig rig(fmt::format(kDefaultBy, "north") + two_passes("margin = '5ms', hold = '150ms'"));
  withdraw(rig, "fc00:0:1::/48");
  withdraw(rig, "fc00:0:2::/48");
  EXPECT_EQ(longest_wait(stream(rig, 900ms, 1100ms)), 50ms);
}

TEST(Doubt, ASilentGatewayGivesWayUntilItAnswers) {
  Rig rig(steered(path_by(kNorthPort, 200) + path_by(kSouthPort, 100)));
  const Neighbor gateway{address("2001:db8:21::2"), kNorthPort};
  KernelRib& kernel = rig.model.kernel_rib;
  const auto mac = kernel.mac(gateway);
  kernel.configure_neighbor(gateway, std::nullopt);
  kernel.set_silent(gateway, true);
  rig.compile();
  EXPECT_EQ(port_at(rig, kMonday), kSouthPort);
  // Linux drops its failed entry, which is no answer.
  kernel.set_silent(gateway, false);
  kernel.configure_neighbor(gateway, std::nullopt);
  rig.compile();
  EXPECT_EQ(port_at(rig, kMonday), kSouthPort);
  kernel.learn_neighbor(gateway, mac);
  rig.compile();
  EXPECT_EQ(port_at(rig, kMonday), kNorthPort);
}

TEST(Doubt, APolicyInItsGuardTimeGivesWayToTheNextColorUnlessItDrops) {
  for (const bool drops : {false, true}) {
    Rig rig(fmt::format(
        "[handover]\ndelay = '40ms'\n[[policy]]\ncolor = 2\nendpoint = '2001:db8:e::1'\n"
        "drop_upon_invalid = {}\n{}[[policy]]\ncolor = 1\nendpoint = '2001:db8:e::1'\n{}",
        drops, path_by(kNorthPort, 100, window(0, 1000)), path_by(kSouthPort, 100)));
    const RoutePath route{address("2001:db8:e::1"), {{2}, {1}}};
    rig.model.vrf(kDefaultTable)
        .steering.set(prefix("2001:db8:9::/48"),
                      std::make_shared<const Steering>(Steering{Origin::kBgp, {route}}));
    rig.compile();
    for (const Duration time : {959ms, 959ms, 960ms, 961ms}) {
      EXPECT_EQ(port_at(rig, kMonday + time), time < 960ms || drops ? kNorthPort : kSouthPort);
    }
  }
}

constexpr std::string_view kServes = "service = [{ cs_id = '2001:db8:5e::1' }]\n";

std::string site_with(char letter, const std::string& paths) {
  return fmt::format("[[policy]]\ncolor = 100\nendpoint = '2001:db8:e::{}'\n{}", letter, paths);
}

/// How many of 100 flows go north.
int northbound(Rig& rig, int first_port, Duration time) {
  int count = 0;
  for (int port = first_port; port < first_port + 100; ++port) {
    const Flow flow{address("2001:db8:5e::1"), static_cast<std::uint16_t>(port)};
    count += rig.send(flow, kMonday + time).port == kNorthPort ? 1 : 0;
  }
  return count;
}

TEST(GuardedService, FlowsLeaveAtTheGuardTimeAndDrainAddsToIt) {
  Rig rig("[handover]\ndelay = '40ms'\nmargin = '5ms'\n[cats]\ndrain = '200ms'\n" +
          site_with('a', path_by(kNorthPort, 100, window(0, 1000).append(kServes))) +
          site_with('b', path_by(kSouthPort, 100, kServes)));
  const int established = northbound(rig, 1000, 754ms);
  EXPECT_GT(established, 30);
  EXPECT_EQ(northbound(rig, 2000, 755ms), 0);
  EXPECT_EQ(northbound(rig, 1000, 954ms), established);
  EXPECT_EQ(northbound(rig, 1000, 955ms), 0);
}

TEST(GuardedService, NewFlowsDoNotWaitForAnInstanceWhileAnotherIsClear) {
  Rig rig("[handover]\nhold = '150ms'\n" +
          site_with('a', path_by(kNorthPort, 100, window(1000, 2000).append(kServes))) +
          site_with('b', path_by(kSouthPort, 100, kServes)));
  EXPECT_EQ(northbound(rig, 1000, 900ms), 0);
  EXPECT_EQ(rig.counters.events(PacketEvent::kHandoverHeld), 0U);
  EXPECT_GT(northbound(rig, 2000, 1000ms), 30);
}

TEST(GuardedService, PacketsWaitForARouteThatComesWithItsWindow) {
  Rig rig("[handover]\nhold = '150ms'\n" +
          site_with('a', path_by(kSouthPort, 100, window(1000, 2000).append(kServes))));
  const auto route = rig.model.kernel_rib.entries(prefix("fc00:0:2::/48"));
  rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), {});
  rig.compile();
  EXPECT_FALSE(rig.send(Flow{address("2001:db8:5e::1")}, kMonday + 990ms).port);
  rig.model.kernel_rib.set_entries(prefix("fc00:0:2::/48"), route);
  rig.compile(kMonday + 1050ms);
  const auto outcomes = rig.resume(kMonday + 1050ms);
  ASSERT_EQ(outcomes.size(), 1U);
  EXPECT_EQ(outcomes[0].port, kSouthPort);
}

TEST(GuardedService, FlowsStayWithTheirInstanceThroughAHandover) {
  for (const char* hold : {"0s", "150ms"}) {
    const auto pass = [](int from, int until) {
      return path_by(kNorthPort, 100, window(from, until).append(kServes));
    };
    Rig rig(fmt::format("[handover]\ndelay = '40ms'\nmargin = '5ms'\nhold = '{}'\n", hold) +
            site_with('a', pass(0, 1000) + pass(1000, 9000)) +
            site_with('b', path_by(kSouthPort, 100, kServes)));
    Flow flow{address("2001:db8:5e::1")};
    while (rig.send(flow, kMonday + 500ms).port != kNorthPort) ++flow.source_port;
    const auto departures = stream(rig, 900ms, 1200ms, flow);
    EXPECT_EQ(departures.size(), 600U);
    EXPECT_THAT(departures, Each(Field(&Departure::port, kNorthPort)));
    EXPECT_TRUE(std::ranges::is_sorted(departures, {}, &Departure::number));
    EXPECT_EQ(longest_wait(departures), hold[0] == '0' ? 0ms : 50ms);
  }
}

}  // namespace
}  // namespace headway::test
