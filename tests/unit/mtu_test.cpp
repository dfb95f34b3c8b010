#include <gmock/gmock.h>

#include <random>

#include "compile/fib/path_mtus.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// South takes 1500 octets. Its one SID is also ours, so that we can be the far end.
constexpr std::string_view kLoop = R"(
path = [{ segment_list = [{ segments = ["fc00:0:2:d46::"] }] }]
)";
constexpr std::string_view kFarEnd = R"(
[[local_sid]]
sid = "fc00:0:2:d46::"
behavior = "End.DT46"
[[route]]
prefix = "198.51.100.0/24"
port = "north"
via = "2001:db8:21::2"
)";

Flow large_ipv4(std::uint16_t size) {
  return {.destination = ipv4_flow().destination, .payload = static_cast<std::uint16_t>(size - 20)};
}

class ReassemblyTest : public testing::Test {
 protected:
  ReassemblyTest() { far.in_port = 2; }

  std::vector<Bytes> fragments_of(std::uint16_t size) {
    return near.send(large_ipv4(size)).fragments;
  }

  /// What the far end sends on.
  std::vector<Bytes> deliver(const std::vector<Bytes>& fragments) {
    std::vector<Bytes> frames;
    for (const Bytes& fragment : fragments) {
      if (const Outcome out = far.send(fragment); out.port) frames.push_back(out.frame);
    }
    return frames;
  }

  Rig near{steered(kLoop)};
  Rig far{kFarEnd};
};

TEST_F(ReassemblyTest, UndoesFragmentationOfAnySizeInAnyOrderWithRepeats) {
  std::mt19937 random(1);
  const unsigned buffers = Rig::buffers_in_use();
  for (std::uint16_t size = 1430; size <= 3000; ++size) {
    std::vector<Bytes> fragments = fragments_of(size);
    ASSERT_EQ(fragments.size(), size <= 1436 ? 1 : (size + 1423U) / 1424) << size;
    for (const Bytes& fragment : fragments) ASSERT_LE(fragment.size(), 1514U);
    std::ranges::shuffle(fragments, random);
    if (fragments.size() > 1) fragments.insert(fragments.begin(), fragments.front());

    Flow expected = large_ipv4(size);
    expected.hop_limit -= 2;
    const auto frames = deliver(fragments);
    ASSERT_EQ(frames.size(), 1U) << size;
    ASSERT_EQ(to_hex(frames[0]).substr(24), to_hex(make_frame(expected)).substr(24));
  }
  EXPECT_EQ(Rig::buffers_in_use(), buffers);
  EXPECT_EQ(far.total_drops(), 0U);
}

TEST_F(ReassemblyTest, GivesUpOnOverlapsAndOnWhatNeverCompletes) {
  const unsigned buffers = Rig::buffers_in_use();
  std::vector<Bytes> overlapping = fragments_of(2000);
  overlapping[1][81] -= 8;
  EXPECT_THAT(deliver(overlapping), testing::IsEmpty());
  EXPECT_EQ(far.counters.drops(Drop::kReassemblyFailed), 1U);

  for (int i = 0; i < 1000; ++i) far.send(fragments_of(2000).at(0));
  EXPECT_EQ(Rig::buffers_in_use() - buffers, Reassembler::kCapacity);
  EXPECT_EQ(deliver(fragments_of(2000)).size(), 1U);
  far.resume(kMonday + Reassembler::kTimeout);
  EXPECT_EQ(far.counters.drops(Drop::kReassemblyFailed), 1001U);
  EXPECT_EQ(Rig::buffers_in_use(), buffers);
}

TEST_F(ReassemblyTest, KeepsACongestionMarkOnAnyFragment) {
  Flow flow = large_ipv4(2000);
  flow.traffic_class = 2;
  std::vector<Bytes> fragments = near.send(flow).fragments;
  fragments[1][15] |= 0x30;
  EXPECT_EQ(deliver(fragments).at(0).at(15), 3);
}

TEST(Buffers, ThatHaveRunOutCostOnlyThePacketsThatNeedMore) {
  Rig rig(steered("path = [{ segment_list = [{ segments = ['fc00:0:2::'] }] }]"));
  const unsigned before = Rig::buffers_in_use();
  std::vector<rte_mbuf*> taken;
  while (taken.emplace_back(rte_pktmbuf_alloc(&Rig::pool())) != nullptr) continue;
  taken.pop_back();
  rte_pktmbuf_free_bulk(&taken[taken.size() - 2], 2);
  taken.resize(taken.size() - 2);

  const Bytes large = make_frame({.destination = ipv4_flow().destination, .payload = 1470});
  const auto outcomes = rig.send_all({large, make_frame(ipv4_flow())});
  rte_pktmbuf_free_bulk(taken.data(), static_cast<unsigned>(taken.size()));
  EXPECT_EQ(outcomes[0].port, std::nullopt);
  EXPECT_EQ(outcomes[1].segments(), "fc00:0:2::");
  EXPECT_EQ(rig.counters.drops(Drop::kNoBuffer), 1U);
  EXPECT_EQ(rig.send(large).fragments.size(), 2U);
  EXPECT_EQ(rig.total_drops(), 1U);
  EXPECT_EQ(Rig::buffers_in_use(), before);
}

TEST(PathMtu, ALearnedOneHoldsForItsDestinationUntilItExpires) {
  Rig rig(steered(kLoop));
  PathMtus mtus(rig.fib);
  const auto longest = [&](const Flow& flow) { return rig.send(flow).frame.size() - 14; };
  mtus.learn(kDefaultTable, ipv4_flow().destination, {1300}, true, SteadyTime(0s));
  mtus.learn(kDefaultTable, ipv4_flow().destination, {1400}, true, SteadyTime(1s));
  EXPECT_EQ(longest(large_ipv4(1400)), 1296U);
  EXPECT_EQ(longest({.destination = address("198.51.100.2"), .payload = 1380}), 1464U);

  mtus.expire(SteadyTime(PathMtus::kLifetime - 1s));
  EXPECT_EQ(longest(large_ipv4(1400)), 1296U);
  mtus.expire(SteadyTime(PathMtus::kLifetime));
  EXPECT_EQ(longest(large_ipv4(1400)), 1464U);
}

class LearnedMtuTest : public testing::Test {
 protected:
  std::size_t longest_at(Instant now) { return rig.send(large_ipv4(1400), now).frame.size() - 14; }

  /// As a Packet Too Big about the list in force at `sent` would.
  void learn(std::uint16_t mtu, Instant sent, Duration now, bool was_avoidable = true) {
    const Bytes frame = rig.send(ipv4_flow(), sent).frame;
    mtus.learn(kDefaultTable, ipv4_flow().destination,
               {mtu, segment_list_digest(std::span(frame).subspan(14))}, was_avoidable,
               SteadyTime(now));
  }

  Rig rig{steered(R"(
    [[policy.path]]
    preference = 200
    schedule = { start = 2027-01-04T08:00:00Z, duration = 10 }
    segment_list = { segments = "fc00:0:2::" }
    [[policy.path]]
    segment_list = { segments = "fc00:0:1::" }
  )")};
  PathMtus mtus{rig.fib};
};

TEST_F(LearnedMtuTest, DoesNotOutliveASwitchToAnotherList) {
  learn(1300, kMonday, 0s);
  learn(1300, kMonday, 100ms);
  learn(1300, kMonday, 1min, false);
  EXPECT_EQ(longest_at(kMonday), 1296U);
  EXPECT_EQ(longest_at(kMonday + 10s), 1464U);
}

TEST_F(LearnedMtuTest, HoldsForEveryListOnceASecondIsNarrow) {
  learn(1300, kMonday, 0s);
  learn(1400, kMonday + 10s, 1s);
  EXPECT_EQ(longest_at(kMonday), 1296U);
  EXPECT_EQ(longest_at(kMonday + 10s), 1296U);
}

TEST_F(LearnedMtuTest, HoldsForEveryListIfErrorsGoOnAboutOneThatWeDoNotSend) {
  learn(1300, kMonday + 10s, 0s);
  EXPECT_EQ(longest_at(kMonday), 1464U);
  learn(1300, kMonday + 10s, 3s);
  EXPECT_EQ(longest_at(kMonday), 1296U);
}

TEST(IcmpRate, IsSharedAmongHostsAndKeptApartForMtuErrors) {
  Rig rig(steered(kLoop) + "[dataplane]\nicmp_rate = 50");
  const auto answers = [&](Flow flow, unsigned hosts, Instant now) {
    int count = 0;
    for (unsigned i = 0; i < 1000; ++i) {
      flow.host = static_cast<std::uint8_t>(1 + i % hosts);
      count += rig.send(flow, now).answer ? 1 : 0;
    }
    return count;
  };
  const Flow expiring{.destination = ipv6_flow().destination, .hop_limit = 1};
  EXPECT_EQ(answers(expiring, 1, kMonday), 5);
  EXPECT_EQ(answers(expiring, 100, kMonday), 45);
  EXPECT_EQ(answers({.destination = ipv6_flow().destination, .payload = 1460}, 100, kMonday), 50);
  EXPECT_EQ(answers(expiring, 100, kMonday + 1s), 50);
  EXPECT_EQ(rig.counters.events(PacketEvent::kIcmpLimited), 3850U);
}

TEST(IcmpSource, IsThePortsAddressOrElseTheBestThereIs) {
  const Flow expiring{.destination = ipv4_flow().destination, .hop_limit = 1};
  const auto source_of = [&](Rig& rig) {
    const Bytes frame = rig.send(expiring).frame;
    return to_string(IpAddress::of(std::span(frame).subspan(26, 4)));
  };
  Rig bare(steered(kLoop));
  EXPECT_EQ(source_of(bare), "192.0.0.8");
  bare.model.kernel_rib.set_entries(
      prefix("10.0.0.1"),
      {{.kind = RouteEntry::Kind::kLocal, .link = 9, .is_unicast_address = true}});
  bare.compile();
  EXPECT_EQ(source_of(bare), "10.0.0.1");
  bare.model.kernel_rib.set_entries(prefix("10.0.0.1"), {});
  bare.compile();
  EXPECT_EQ(source_of(bare), "192.0.0.8");

  Rig configured(steered(kLoop), kMonday, "source_ipv4 = \"10.0.0.2\"");
  EXPECT_EQ(source_of(configured), "10.0.0.2");
}

}  // namespace
}  // namespace headway::test
