#include <gmock/gmock.h>

#include <random>
#include <set>

#include "support/rig.hpp"

namespace headway::test {
namespace {

/// Steers 2001:db8:9::/48 and 198.51.100.0/24 into a policy that `paths` completes.
std::string steered(std::string_view paths) {
  return std::string(R"(
[[steer]]
prefix = "2001:db8:9::/48"
color = 100
endpoint = "2001:db8:e::1"
[[steer]]
prefix = "198.51.100.0/24"
color = 100
endpoint = "2001:db8:e::1"
[[policy]]
color = 100
endpoint = "2001:db8:e::1"
)")
      .append(paths);
}

constexpr std::string_view kTwoSids =
    R"(path = [{ segment_list = [{ segments = ["fc00:0:1::", "fc00:0:e:d6::"] }] }])";

constexpr std::string_view kSouthByDay = R"(
[[policy.path]]
preference = 200
schedule = [{ start = 2027-01-04T08:00:10Z, duration = 10, every = 30 }]
segment_list = [{ segments = ["fc00:0:2::"] }]
)";
constexpr std::string_view kNorthOtherwise =
    "[[policy.path]]\nsegment_list = [{ segments = [\"fc00:0:1::\"] }]\n";

Flow ipv6_flow() { return {address("2001:db8:9::1")}; }
Flow ipv4_flow() { return {address("198.51.100.1")}; }

std::uint32_t label_of(const Outcome& outcome) {
  return bgp::Reader(std::span(outcome.frame).subspan(14)).u32() & 0xfffff;
}

/// The frame in hex, with the flow label's digits as "LLLLL".
std::string without_label(const Outcome& outcome) {
  return to_hex(outcome.frame).replace(31, 5, "LLLLL");
}

std::string compact(std::string hex) {
  std::erase(hex, ' ');
  return hex;
}

TEST(Encapsulation, OfIpv6IsExact) {
  Rig rig(steered(kTwoSids));
  const Outcome out =
      rig.send(Flow{.destination = address("2001:db8:9::1"), .traffic_class = 0xb9, .payload = 8});
  EXPECT_EQ(out.port, 1);
  EXPECT_EQ(
      without_label(out),
      compact(
          "020000002102 020000002101 86dd"
          "6b9LLLLL 0058 2b 40 20010db8000200000000000000000001 fc000000000100000000000000000000"
          "29 04 04 01 01 00 0000 fc000000000e00d60000000000000000 fc000000000100000000000000000000"
          "6b900000 0008 11 3f 20010db8000100000000000000000002 20010db8000900000000000000000001"
          "03e8 1b58 0000 0000"));
  EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0), (Traffic{1, 48}));
}

TEST(Encapsulation, OfIpv4IsExactAndDropsTheFramesPadding) {
  Rig rig(steered(kTwoSids));
  Bytes frame =
      make_frame({.destination = address("198.51.100.1"), .traffic_class = 0x03, .payload = 8});
  frame.resize(60, 0xee);
  EXPECT_EQ(
      without_label(rig.send(frame)),
      compact(
          "020000002102 020000002101 86dd"
          "603LLLLL 0044 2b 40 20010db8000200000000000000000001 fc000000000100000000000000000000"
          "04 04 04 01 01 00 0000 fc000000000e00d60000000000000000 fc000000000100000000000000000000"
          "45 03 001c 00000000 3f 11 8f97 c0000202 c6336401"
          "03e8 1b58 0000 0000"));
}

TEST(Encapsulation, LeavesTheChecksumThatARecomputationWouldForEveryValue) {
  Rig rig(steered(kTwoSids));
  Bytes frame = make_frame(ipv4_flow());
  for (unsigned identification = 0; identification <= 0xffff; ++identification) {
    frame[18] = static_cast<std::uint8_t>(identification >> 8);
    frame[19] = static_cast<std::uint8_t>(identification);
    fix_checksum(frame);
    const Bytes out = rig.send(frame).frame;
    Bytes expected = frame;
    --expected[22];
    fix_checksum(expected);
    ASSERT_TRUE(std::equal(expected.begin() + 14, expected.end(), out.begin() + 94))
        << identification;
  }
}

TEST(Encapsulation, WorksForEveryListLengthUpToTheMtu) {
  std::vector<std::string> sids;
  for (std::size_t count = 1; count <= kMaxSegments; ++count) {
    sids.push_back(fmt::format("fc00:0:1::{}", count));
    Rig rig(steered(fmt::format(R"(path = [{{ segment_list = [{{ segments = ["{}"] }}] }}])",
                                joined(sids, "\",\""))));
    const std::size_t overhead = 48 + 16 * count;
    Flow flow = ipv6_flow();
    flow.payload = static_cast<std::uint16_t>(3000 - overhead - 40);
    Bytes frame = make_frame(flow);
    const Outcome out = rig.send(frame);
    EXPECT_EQ(out.segments(), joined(sids, " "));
    --frame[21];
    ASSERT_EQ(out.frame.size(), 3014U);
    EXPECT_TRUE(std::ranges::equal(std::span(frame).subspan(14),
                                   std::span(out.frame).subspan(14 + overhead)));

    ++flow.payload;
    EXPECT_FALSE(rig.send(flow).port);
    EXPECT_EQ(rig.counters.drops(Drop::kMtuExceeded), 1U);
  }
}

TEST(FlowHash, SplitsByWeightKeepsEachFlowAndLabelsIndependently) {
  Rig rig(steered(R"(path = [{ segment_list = [
      { weight = 3, segments = ["fc00:0:1::"] }, { weight = 1, segments = ["fc00:0:2::"] }] }])"));
  for (Flow flow : {ipv6_flow(), ipv4_flow()}) {
    std::set<std::uint32_t> labels;
    int south = 0;
    std::array<unsigned, 20> label_bits_of_south{};
    for (flow.source_port = 0; flow.source_port < 10'000; ++flow.source_port) {
      const Outcome out = rig.send(flow);
      ASSERT_EQ(rig.send(flow).frame, out.frame);
      labels.insert(label_of(out));
      if (out.port != 2) continue;
      ++south;
      for (std::size_t bit = 0; bit < 20; ++bit) {
        label_bits_of_south.at(bit) += label_of(out) >> bit & 1;
      }
    }
    EXPECT_NEAR(south, 2500, 150);
    EXPECT_GT(labels.size(), 9900U);
    for (const unsigned ones : label_bits_of_south) EXPECT_NEAR(ones, south / 2.0, 110);
  }
}

TEST(FlowHash, IsTheSameForAllFragmentsOfADatagram) {
  Rig rig(steered(kTwoSids));
  const auto fragment = [&](std::uint8_t flags, std::uint8_t offset,
                            std::uint16_t looks_like_port) {
    Bytes frame = make_frame({address("198.51.100.1"), looks_like_port});
    frame[20] = flags;
    frame[21] = offset;
    fix_checksum(frame);
    return label_of(rig.send(frame));
  };
  EXPECT_EQ(fragment(0x20, 0, 1), fragment(0x20, 3, 2));
  EXPECT_EQ(fragment(0x20, 0, 1), fragment(0x00, 6, 3));
}

TEST(Switch, IsMadeByThePipelineAloneOnTheSecond) {
  Rig rig(steered(std::string(kSouthByDay).append(kNorthOtherwise)));
  std::string ports;
  for (Instant time = kMonday; time < kMonday + 45; ++time) {
    ports += rig.send(ipv6_flow(), time).port == 2 ? 's' : 'n';
  }
  EXPECT_EQ(ports, "nnnnnnnnnnssssssssssnnnnnnnnnnnnnnnnnnnnsssss");
  EXPECT_EQ(rig.counters.events(Event::kOutsideTimeline), 0U);
}

TEST(Switch, IsRightAndCountedOutsideTheStretchUntilTheNextTick) {
  constexpr Instant kBuilt = kMonday + 300;
  for (const Instant window : {kMonday + 10, kMonday + 10 + 30'000}) {
    Rig rig(steered(std::string(kSouthByDay).append(kNorthOtherwise)), kBuilt);
    EXPECT_EQ(rig.send(ipv6_flow(), kBuilt).port, 1);
    EXPECT_EQ(rig.send(ipv6_flow(), window - 1).port, 1);
    EXPECT_EQ(rig.send(ipv6_flow(), window).port, 2);
    EXPECT_EQ(rig.counters.events(Event::kOutsideTimeline), 2U);

    rig.compiler.tick(window);
    rig.compile(window);
    EXPECT_EQ(rig.send(ipv6_flow(), window).port, 2);
    EXPECT_EQ(rig.counters.events(Event::kOutsideTimeline), 2U);
    EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0).packets, 4U);
  }
}

TEST(Switch, NeverLeavesTheStretchWhileTheControlThreadTicks) {
  Rig rig(steered(
      R"(path = [{ schedule = [{ start = 2027-01-04T08:00:00Z, duration = 1, every = 2 }], segment_list = [{ segments = ["fc00:0:2::"] }] }])"));
  for (Instant time = kMonday; time < kMonday + 500; ++time) {
    ASSERT_EQ(rig.send(ipv6_flow(), time).port.has_value(), time % 2 == 0);
    rig.compiler.tick(time);
    rig.compile(time);
  }
  EXPECT_EQ(rig.counters.events(Event::kOutsideTimeline), 0U);
}

constexpr std::string_view kDefaultRoute =
    "[[route]]\nprefix = \"::/0\"\nport = \"north\"\nvia = \"2001:db8:21::2\"\n";

TEST(NoValidPath, FallsBackToPlainRouting) {
  Rig rig(steered(std::string(kSouthByDay).append(kDefaultRoute)));
  Bytes frame = make_frame(ipv6_flow());
  const Outcome out = rig.send(frame);
  --frame[21];
  EXPECT_EQ(to_hex(out.frame), "020000002102020000002101" + to_hex(frame).substr(24));
  EXPECT_EQ(rig.counters.events(Event::kPolicyFallback), 1U);

  EXPECT_FALSE(rig.send(ipv4_flow()).port);
  EXPECT_EQ(rig.counters.drops(Drop::kNoRoute), 1U);
}

TEST(NoValidPath, DropsUnderDropUponInvalid) {
  Rig rig(
      steered(std::string("drop_upon_invalid = true").append(kSouthByDay).append(kDefaultRoute)));
  EXPECT_FALSE(rig.send(ipv6_flow()).port);
  EXPECT_EQ(rig.counters.drops(Drop::kPolicyInvalid), 1U);
  EXPECT_EQ(rig.send(ipv6_flow(), kMonday + 10).port, 2);
}

std::uint64_t total_drops(const Rig& rig) {
  std::uint64_t total = 0;
  for (const auto& drop : kDrops) total += rig.counters.drops(drop.id);
  return total;
}

TEST(Validation, CountsEachFaultUnderItsName) {
  struct Case {
    Drop reason;
    Flow flow;
    std::size_t offset;
    std::string_view bytes;
    std::size_t cut_to = 0;
  };
  const std::vector<Case> cases = {
      {Drop::kFrameTruncated, ipv6_flow(), 0, "", 13},
      {Drop::kFrameTruncated, ipv6_flow(), 0, "", 53},
      {Drop::kFrameTruncated, ipv4_flow(), 0, "", 33},
      {Drop::kIpv6BadHeader, ipv6_flow(), 14, "40"},
      {Drop::kIpv6BadLength, ipv6_flow(), 18, "0019"},
      {Drop::kHopLimitExceeded, ipv6_flow(), 21, "01"},
      {Drop::kBadSource, ipv6_flow(), 22, "ff02"},
      {Drop::kBadSource, ipv6_flow(), 22, "fe80"},
      {Drop::kBadSource, ipv6_flow(), 22, "000000000000"},
      {Drop::kIpv4BadHeader, ipv4_flow(), 14, "65"},
      {Drop::kIpv4BadHeader, ipv4_flow(), 14, "44"},
      {Drop::kIpv4BadLength, ipv4_flow(), 16, "002d"},
      {Drop::kIpv4BadLength, ipv4_flow(), 16, "0013"},
      {Drop::kIpv4BadChecksum, ipv4_flow(), 24, "1234"},
      {Drop::kHopLimitExceeded, ipv4_flow(), 22, "00"},
      {Drop::kBadSource, ipv4_flow(), 26, "7f"},
      {Drop::kBadSource, ipv4_flow(), 26, "e0"},
  };
  Rig rig(steered(kTwoSids));
  for (const auto& [reason, flow, offset, bytes, cut_to] : cases) {
    Bytes frame = make_frame(flow);
    std::ranges::copy(from_hex(bytes), &frame.at(offset));
    if (flow.destination.family == Family::kIpv4 && reason != Drop::kIpv4BadChecksum) {
      fix_checksum(frame);
    }
    if (cut_to != 0) frame.resize(cut_to);
    const std::uint64_t before = rig.counters.drops(reason);
    EXPECT_FALSE(rig.send(frame).port) << to_hex(frame);
    EXPECT_EQ(rig.counters.drops(reason), before + 1) << to_hex(frame);
  }
  EXPECT_EQ(total_drops(rig), cases.size());
}

TEST(Validation, AccountsForEveryPacketOfBurstsOfDamagedFrames) {
  Rig rig(steered(std::string(kTwoSids).append("\n").append(kDefaultRoute)));
  std::mt19937 random(kBurstSize);
  std::uint64_t passed = 0;
  for (int round = 0; round < 500; ++round) {
    std::vector<Bytes> frames(kBurstSize);
    for (Bytes& frame : frames) {
      frame = make_frame(random() % 2 == 0 ? ipv4_flow() : ipv6_flow());
      frame[random() % frame.size()] = static_cast<std::uint8_t>(random());
      if (random() % 8 == 0) frame.resize(random() % frame.size());
    }
    for (const Outcome& out : rig.send_all(frames)) {
      passed += (out.port ? 1U : 0U) + (out.to_linux ? 1U : 0U);
    }
  }
  EXPECT_GT(total_drops(rig), 1000U);
  EXPECT_EQ(passed + total_drops(rig), 500 * kBurstSize);
}

TEST(Linux, GetsWhatNoRouterForwardsEvenUnderASteeredDefaultRoute) {
  Rig rig(R"(
[[steer]]
prefix = "::/0"
color = 100
endpoint = "2001:db8:e::1"
[[steer]]
prefix = "0.0.0.0/0"
color = 100
endpoint = "2001:db8:e::1"
)" + steered(kTwoSids));
  for (const auto* own : {"2001:db8:1::1", "192.0.2.1"}) {
    rig.model.network.set_entries(prefix(own), {{.source = RouteEntry::Source::kLocalTable,
                                                 .kind = RouteEntry::Kind::kLocal}});
  }
  rig.compile();
  for (const auto* to : {"2001:db8:1::1", "192.0.2.1", "fe80::1", "ff02::1", "224.0.0.5",
                         "255.255.255.255", "169.254.0.1"}) {
    const Bytes frame = make_frame({.destination = address(to), .hop_limit = 1});
    const Outcome out = rig.send(frame);
    EXPECT_TRUE(out.to_linux) << to;
    EXPECT_EQ(out.frame, frame);
  }
  EXPECT_TRUE(rig.send(from_hex("ffffffffffff 020000000102 0806 0001")).to_linux);
  EXPECT_EQ(rig.send(Flow{address("2001:db8:1::3")}).port, 1);

  rig.tables.set_mac(0, parse_mac("02:00:00:00:99:99").value());
  EXPECT_TRUE(rig.send(ipv6_flow()).to_linux);
}

}  // namespace
}  // namespace headway::test
