// The prober, against paths that are simulated to the 200 us.
#include "bgp/wire/bytes.hpp"
#include "handover_fixture.hpp"
#include "stages/probe/read_progress.hpp"
#include "support/probe_rig.hpp"

namespace headway::test {
namespace {

constexpr std::size_t kProbePayload = 62;

std::string primary_and_backup(std::string_view probe = "", std::string_view primary = "",
                               std::string_view before = "") {
  return fmt::format("{}\n[probe]\n{}\n", before, probe) +
         steered(path_by(kNorthPort, 200, primary) + path_by(kSouthPort, 100));
}

/// Another headend's reflector, at the policy's endpoint.
class Reflecting {
 public:
  std::vector<Bytes> operator()(const Bytes& probe) {
    const Bytes inner = decapsulated(probe);
    rig_->in_port = kNorthPort;
    return {rig_->send(inner).frame};
  }

 private:
  std::shared_ptr<Rig> rig_ = std::make_shared<Rig>(R"(
[reflector]
stamp = true
sbfd_discriminators = [77]
addresses = ["2001:db8:e::1"]
sources = ["2001:db8:2::/48"]
[[route]]
prefix = "2001:db8:2::/48"
port = "north"
via = "2001:db8:21::2"
)");
};

class EveryMode : public ::testing::TestWithParam<const char*> {
 protected:
  static std::unique_ptr<ProbeRig> start(std::string_view primary = "",
                                         std::string_view before = "") {
    auto rig = std::make_unique<ProbeRig>(primary_and_backup(GetParam(), primary, before));
    if (!std::string_view(GetParam()).ends_with("'loopback'")) rig->far_end = Reflecting();
    return rig;
  }
};

INSTANTIATE_TEST_SUITE_P(Probes, EveryMode,
                         ::testing::Values("mode = 'loopback'", "mode = 'stamp'",
                                           "mode = 'sbfd'\ndiscriminator = 77"));

Duration until_it_goes(ProbeRig& rig, PortIndex port, Duration limit = 10s) {
  return rig.run_until([&] { return port_at(rig, rig.time) == port; }, limit);
}

TEST_P(EveryMode, ADeadListIsLeftAfterThreeMissesAndItsRoundTrip) {
  for (const Duration round_trip : {1ms, 80ms, 600ms}) {
    const auto rig = start();
    rig->links[kNorthPort].round_trip = round_trip;
    rig->run(3s);
    const ProbeRecord& record = rig->record(kNorthPort);
    ASSERT_EQ(port_at(*rig, rig->time), kNorthPort);
    EXPECT_EQ(record.lost.value(), 0U);
    EXPECT_LE(std::chrono::abs(record.round_trip().value_or(0s) - round_trip), 200us);

    rig->links[kNorthPort].is_up = false;
    const Duration taken = until_it_goes(*rig, kSouthPort);
    EXPECT_GE(taken, round_trip + 15ms);
    EXPECT_LE(taken, round_trip * 5 / 4 + 42ms);
    EXPECT_EQ(record.deaths.value(), 1U);
    EXPECT_EQ(rig->total_drops(), 0U);
  }
}

TEST_P(EveryMode, FewerLossesThanMissesAreCountedAndKillNothing) {
  for (const Duration round_trip : {1ms, 80ms}) {
    const auto rig = start();
    ProbeRig::Link& link = rig->links[kNorthPort];
    link.round_trip = round_trip;
    rig->run(1s);
    for (int spell = 0; spell < 10; ++spell) {
      link.is_up = false;
      rig->run_until([&, enough = link.probes + 2] { return link.probes == enough; });
      link.is_up = true;
      rig->run(200ms);
    }
    rig->run(2s);
    EXPECT_EQ(rig->record(kNorthPort).deaths.value(), 0U);
    EXPECT_EQ(rig->record(kNorthPort).lost.value(), 20U);
  }
}

TEST_P(EveryMode, AFlappingListComesBackLaterEachTime) {
  const auto rig = start();
  const auto flap = [&] {
    rig->links[kNorthPort].is_up = false;
    until_it_goes(*rig, kSouthPort);
    rig->links[kNorthPort].is_up = true;
    return until_it_goes(*rig, kNorthPort);
  };
  rig->run(100ms);
  for (const Duration penalty : {250ms, 500ms, 1000ms, 2000ms}) {
    const Duration taken = flap();
    EXPECT_TRUE(taken >= penalty && taken < penalty + 30ms) << format_duration(taken);
  }
  rig->run(121s);
  EXPECT_LT(flap(), 280ms);
}

TEST_P(EveryMode, AListThatGrowsLongerIsMeasuredAnew) {
  const auto rig = start();
  rig->run(500ms);
  rig->links[kNorthPort].round_trip = 300ms;
  rig->run(4s);
  EXPECT_EQ(rig->state(kNorthPort), ProbeState::kUp);
  EXPECT_EQ(rig->record(kNorthPort).deaths.value(), 1U);
  EXPECT_GT(rig->record(kNorthPort).round_trip(), 290ms);
}

TEST_P(EveryMode, AWindowIsProbedAtOnceAndCarriesOnlyWhenAnswered) {
  for (const bool comes_up : {true, false}) {
    const auto rig = start(window(1000, 3000));
    rig->links[kNorthPort] = {.round_trip = 50ms, .is_up = comes_up};
    rig->run(999ms);
    EXPECT_EQ(rig->links[kNorthPort].probes, 0U);
    rig->run(1400us);
    EXPECT_EQ(rig->links[kNorthPort].probes, 1U);
    const Duration taken = until_it_goes(*rig, kNorthPort, 1500ms);
    EXPECT_TRUE(comes_up ? taken > 49ms && taken < 51ms : taken == kForever);
    EXPECT_EQ(rig->state(kNorthPort), comes_up ? ProbeState::kUp : ProbeState::kDead);

    // The link goes with its window, and takes probes with it.
    rig->run(kMonday + 2950ms - rig->time);
    rig->links[kNorthPort].is_up = false;
    rig->run(50ms);
    const std::size_t probes = rig->links[kNorthPort].probes;
    rig->run(2s);
    EXPECT_EQ(rig->links[kNorthPort].probes, probes);
    EXPECT_EQ(rig->state(kNorthPort), ProbeState::kIdle);
    EXPECT_EQ(rig->record(kNorthPort).deaths.value(), comes_up ? 0U : 1U);
    EXPECT_EQ(rig->record(kNorthPort).lost.value() == 0, comes_up);
  }
}

TEST_P(EveryMode, RefusedProbesAreMissesOnlyIfThePortTakesNothingElseEither) {
  const auto rig = start();
  rig->run(100ms);
  rig->links[kNorthPort].is_sending = false;
  for (int i = 0; i < 2000; ++i) {
    rig->states[0].counters.sent[kNorthPort].add();
    rig->run(1ms);
  }
  EXPECT_EQ(rig->state(kNorthPort), ProbeState::kUp);
  EXPECT_EQ(rig->record(kNorthPort).sent.value(), rig->links[kNorthPort].probes);
  EXPECT_LE(until_it_goes(*rig, kSouthPort), 52ms);
}

TEST_P(EveryMode, AStalledWorkerKillsNoList) {
  const auto rig = start("", "[dataplane]\nworkers = [0, 1]");
  rig->replies_to = 1;
  rig->run(100ms);
  for (const Duration stall : {100ms, 900ms}) {
    rig->stalled = true;
    rig->run(stall);
    rig->stalled = false;
    rig->run(500ms);
    // Now the prober's own worker stalls.
    rig->time += stall;
    rig->run(500ms);
  }
  EXPECT_EQ(rig->record(kNorthPort).deaths.value(), 0U);
  EXPECT_LT(rig->record(kNorthPort).round_trip(), 2ms);

  // The verdict reaches every worker's cache.
  rig->worker = 1;
  EXPECT_EQ(port_at(*rig, rig->time), kNorthPort);
  rig->links[kNorthPort].is_up = false;
  rig->run(50ms);
  rig->worker = 1;
  EXPECT_EQ(port_at(*rig, rig->time), kSouthPort);
}

TEST_P(EveryMode, RepliesThatThisHostMayHaveDroppedAreNoMisses) {
  const auto rig = start();
  rig->links[kNorthPort].round_trip = 80ms;
  rig->run(1s);
  rig->links[kNorthPort].is_up = false;
  rig->run(70ms);
  rig->links[kNorthPort].is_up = true;
  const SteadyTime from = now_at(rig->time).steady;
  rig->time += 100ms;
  rig->states[0].probes.report({probe_time(from), probe_time(from + 100ms)});
  rig->run(1s);
  EXPECT_EQ(rig->record(kNorthPort).deaths.value(), 0U);
}

TEST_P(EveryMode, RepeatedStrayAndMalformedRepliesKeepNoListAlive) {
  const auto rig = start();
  rig->links[kSouthPort].is_sending = false;
  rig->run(100ms);
  // Just after a probe, so that the next is not yet out.
  rig->last_probe.clear();
  rig->run_until([&] { return !rig->last_probe.empty(); });
  const Bytes reply = rig->far_end(rig->last_probe).front();
  rig->run(2ms);
  const std::uint64_t received = rig->record(kNorthPort).received.value();

  Bytes stray = reply;
  stray[57] ^= 0x40;
  if (std::string_view(GetParam()).ends_with("'loopback'")) stray[55] = stray[57];
  fix_udp_checksum(stray);
  Bytes damaged = reply;
  damaged.back() ^= 1;
  Bytes short_one(reply.begin(), reply.begin() + kProbePayload + 12);
  short_one[19] = short_one[59] = 20;
  fix_udp_checksum(short_one);
  for (const Bytes& frame : {reply, stray, damaged, short_one}) rig->receive(frame);
  rig->run(200us);
  EXPECT_EQ(rig->counters.drops(Drop::kProbeRepeated), 1U);
  EXPECT_EQ(rig->counters.drops(Drop::kProbeStray), 1U);
  EXPECT_EQ(rig->counters.drops(Drop::kProbeMalformed), 2U);

  rig->links[kNorthPort].is_up = false;
  for (int i = 0; i < 50; ++i) {
    for (const Bytes& frame : {stray, damaged, short_one}) rig->receive(frame);
    rig->run(1ms);
  }
  EXPECT_EQ(rig->state(kNorthPort), ProbeState::kDead);
  EXPECT_EQ(rig->record(kNorthPort).received.value(), received);
}

TEST(Probes, SegmentsThatGrowLongerByTheTimetableStayUp) {
  for (const int opening : {1000, 1100}) {
    ProbeRig rig("[probe]\n" +
                 steered(path_by(kNorthPort, 100, "delay = '10ms'\n" + window(0, 1000)) +
                         path_by(kNorthPort, 100, "delay = '60ms'\n" + window(opening, 3000))));
    rig.links[kNorthPort].round_trip = 20ms;
    rig.run(1s);
    rig.links[kNorthPort].round_trip = 120ms;
    rig.run(1s);
    EXPECT_EQ(rig.record(kNorthPort).deaths.value(), 0U);
  }
}

TEST(Probes, LateRepliesDoNotBringAListBack) {
  ProbeRig rig(primary_and_backup());
  rig.run(100ms);
  rig.links[kNorthPort].round_trip = 1500ms;
  rig.run(5s);
  EXPECT_EQ(rig.state(kNorthPort), ProbeState::kDead);
  EXPECT_GT(rig.counters.drops(Drop::kProbeLate), 300U);
}

TEST(Probes, AVerdictAndItsCountersOutliveARebuild) {
  ProbeRig rig(primary_and_backup());
  rig.links[kNorthPort].is_up = false;
  rig.run(1100ms);
  const ProbeRecord* record = &rig.record(kNorthPort);
  Headend headend = rig.compiler.headend();
  headend.probe.interval = 20ms;
  rig.compiler.begin_transaction();
  rig.compiler.set_headend(headend, true);
  rig.compile(rig.time);
  rig.compiler.commit_transaction();
  EXPECT_EQ(&rig.record(kNorthPort), record);
  EXPECT_EQ(until_it_goes(rig, kNorthPort, 1s), kForever);

  headend.probe = {};
  rig.compiler.set_headend(headend, true);
  rig.compile(rig.time);
  const std::size_t probes = rig.links[kSouthPort].probes;
  rig.run(100ms);
  EXPECT_EQ(rig.links[kSouthPort].probes, probes);
  EXPECT_EQ(port_at(rig, rig.time), kNorthPort);
  EXPECT_EQ(rig.fib.in_force().probe_ports(), nullptr);
}

TEST(Probes, AMeasuredRoundTripBecomesTheGuardTime) {
  ProbeRig rig(primary_and_backup("", window(0, 2000)));
  rig.links[kNorthPort].round_trip = 80ms;
  rig.run(500ms);
  const auto& [slot, entry] = *rig.compiler.policies().probes().lists().begin();
  ASSERT_TRUE(entry.list.has_drifted());
  rig.model.policies.mark(entry.policy);
  rig.compile(rig.time);
  EXPECT_FALSE(entry.list.has_drifted());
  const Duration guard = 1500ms - until_it_goes(rig, kSouthPort);
  EXPECT_TRUE(guard >= 80ms && guard <= 92ms) << format_duration(guard);
}

TEST(Probes, PacketsWaitForALinkThatIsLate) {
  ProbeRig rig("[probe]\n[handover]\nhold = '200ms'\n" +
               steered(path_by(kSouthPort, 100, window(1000, 3000))));
  rig.links[kSouthPort].is_up = false;
  rig.run(990ms);
  EXPECT_EQ(port_at(rig, rig.time), 0);
  const auto has_left = [&] { return !rig.resume(rig.time).empty(); };
  EXPECT_EQ(rig.run_until(has_left, 110ms), kForever);
  rig.links[kSouthPort].is_up = true;
  EXPECT_LT(rig.run_until(has_left), 12ms);
  EXPECT_EQ(rig.counters.events(PacketEvent::kEncapsulated), 1U);
}

TEST(Probes, AVerdictEndsWithItsWindowEvenIfTheProberStalls) {
  ProbeRig rig(
      primary_and_backup("", fmt::format("schedule = {{ start = {}, duration = 1, every = 2 }}",
                                         format_instant(kMonday))));
  rig.run(500ms);
  EXPECT_EQ(port_at(rig, rig.time), kNorthPort);
  EXPECT_EQ(port_at(rig, kMonday + 2500ms), kSouthPort);
}

TEST(Probes, ReturnSegmentsFollowTheListsOwn) {
  ProbeRig rig("[probe]\nreturn_segments = ['fc00:0:9::']\n" + steered(path_by(kNorthPort, 100)));
  rig.run(1ms);
  EXPECT_EQ((Outcome{.port = kNorthPort, .frame = rig.last_probe}.segments()),
            "fc00:0:1:: fc00:0:9::");
  EXPECT_EQ(rig.send(ipv6_flow(), rig.time).segments(), "fc00:0:1::");
}

TEST(Probes, AReplyCountsOutOfATunnelAndNotFromAnAccessPort) {
  ProbeRig rig("[probe]\n[[local_sid]]\nsid = 'fc00:0:a:d6::'\nbehavior = 'End.DT6'\n" +
               steered(path_by(kNorthPort, 100)));
  rig.links[kNorthPort].is_up = false;
  rig.run(1ms);
  rig.send(decapsulated(rig.last_probe), rig.time);
  rig.run(1ms);
  EXPECT_EQ(rig.state(kNorthPort), ProbeState::kWaiting);
  rig.receive(tunnel({"fc00:0:a:d6::"}, decapsulated(rig.last_probe)));
  rig.run(1ms);
  EXPECT_EQ(rig.state(kNorthPort), ProbeState::kUp);
}

TEST(Probes, AReflectorThatIsAdminDownLeavesTheListDoubtfulAndIsAskedOnceASecond) {
  ProbeRig rig("[probe]\nmode = 'sbfd'\ndiscriminator = 77\n" + steered(path_by(kNorthPort, 100)));
  rig.far_end = [reflect = Reflecting()](const Bytes& probe) mutable {
    std::vector<Bytes> replies = reflect(probe);
    replies[0][kProbePayload + 1] &= 0x3f;
    fix_udp_checksum(replies[0]);
    return replies;
  };
  rig.run(5s);
  EXPECT_EQ(rig.state(kNorthPort), ProbeState::kAdminDown);
  EXPECT_EQ(rig.links[kNorthPort].probes, 5U);
  EXPECT_EQ(port_at(rig, rig.time), kNorthPort);
}

TEST(Probes, APolicyThatCannotBeProbedSaysWhyAndStillCarries) {
  ProbeRig rig("[probe]\nmode = 'stamp'\n");
  const PolicyKey key{7, address("192.0.2.9")};
  rig.model.policies.set(key, make_candidate(1, {.lists = {{1, {sid("fc00:0:1::")}}}}));
  rig.compile();
  EXPECT_THAT(rig.compiler.policies().probes().faults().at(key),
              ::testing::HasSubstr("need an address"));
  EXPECT_TRUE(rig.compiler.policies().find(key)->timeline->at(kMonday).is_clear());
}

std::string two_sites(std::string_view cats) {
  std::string config = fmt::format("[probe]\n[cats]\n{}\n", cats);
  for (const PortIndex port : {kNorthPort, kSouthPort}) {
    config += fmt::format("[[policy]]\ncolor = 100\nendpoint = '2001:db8:e::{}'\n", port) +
              path_by(port, 100, "service = [{ cs_id = '2001:db8:5e::1' }]");
  }
  return config;
}

int flows_by(ProbeRig& rig, PortIndex port, std::uint16_t first = 1000) {
  int count = 0;
  for (Flow flow{address("2001:db8:5e::1"), first}; flow.source_port < first + 100;
       ++flow.source_port) {
    count += rig.send(flow, rig.time).port == port ? 1 : 0;
  }
  return count;
}

TEST(Probes, AnInstanceBehindADeadPathLosesItsFlows) {
  ProbeRig rig(two_sites(""));
  rig.run(100ms);
  EXPECT_GT(flows_by(rig, kNorthPort), 30);
  rig.links[kNorthPort].is_up = false;
  rig.run(50ms);
  EXPECT_EQ(flows_by(rig, kSouthPort), 100);
  EXPECT_EQ(flows_by(rig, kSouthPort, 2000), 100);
}

TEST(Probes, BestModeMayAddTheRoundTripToASitesDelay) {
  for (const bool adds : {false, true}) {
    std::string config = two_sites(fmt::format("mode = 'best'\nadd_path_delay = {}", adds));
    for (const auto& [site, delay] : {std::pair(1, "10ms"), std::pair(2, "30ms")}) {
      config += fmt::format(
          "[[metric]]\nservice = '2001:db8:5e::1'\negress = '2001:db8:e::{}'\ndelay = '{}'\n", site,
          delay);
    }
    ProbeRig rig(config);
    rig.links[kNorthPort].round_trip = 80ms;
    rig.run(500ms);
    rig.compiler.tick(rig.time);
    rig.compile(rig.time);
    EXPECT_EQ(flows_by(rig, adds ? kSouthPort : kNorthPort), 100);
  }
}

TEST(ProbeChannel, TimesAReplyByTheWallClockUnlessThatHasStepped) {
  ProbeChannel channel;
  const SteadyTime exact(1h + 3ms);
  channel.set_time({kMonday, exact});
  const SteadyTime coarse(1h);
  EXPECT_EQ(channel.arrival_at({kMonday + 150us, coarse}), probe_time(exact + 150us));
  EXPECT_EQ(channel.arrival_at({kMonday - 1h, coarse}), probe_time(exact));
  EXPECT_EQ(channel.arrival_at({kMonday + 1h, coarse}), probe_time(exact + 10ms));
}

TEST(ReadProgress, StopsAtABackloggedQueueAndThenReportsThatItMayHaveOverflowed) {
  ProbeChannel channel;
  ReadProgress progress(channel);
  const std::size_t calm = progress.add_queue();
  const std::size_t busy = progress.add_queue();
  ProbeTime now(1h);
  const auto turn = [&](std::size_t packets) {
    progress.mark({kMonday, now += 1ms});
    progress.polled(calm, 0);
    progress.polled(busy, packets);
  };
  for (int i = 0; i < 3; ++i) turn(1);
  const ProbeTime emptied = now;
  for (int i = 0; i < 8; ++i) turn(kBurstSize);
  EXPECT_EQ(channel.read_until(), emptied);
  EXPECT_LT(channel.last_blind_spell().until, emptied);
  turn(3);
  turn(0);
  EXPECT_EQ(channel.read_until(), now - 1ms);
  EXPECT_EQ(channel.last_blind_spell().until, now);
}

}  // namespace
}  // namespace headway::test
