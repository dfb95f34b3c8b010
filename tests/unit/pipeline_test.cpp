#include <gmock/gmock.h>

#include <random>
#include <set>

#include "support/rig.hpp"

namespace headway::test {
namespace {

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
    EXPECT_EQ(rig.send(flow).reported_mtu(), 3000 - overhead);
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
      labels.insert(out.label());
      if (out.port != 2) continue;
      ++south;
      for (std::size_t bit = 0; bit < 20; ++bit) {
        label_bits_of_south.at(bit) += out.label() >> bit & 1;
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
    return rig.send(frame).label();
  };
  EXPECT_EQ(fragment(0x20, 0, 1), fragment(0x20, 3, 2));
  EXPECT_EQ(fragment(0x20, 0, 1), fragment(0x00, 6, 3));
}

/// Puts an extension header of 8 octets behind the IPv6 header.
Bytes with_extension(Bytes frame, std::uint8_t type, std::string_view rest = "00 0104 00000000") {
  Bytes header = from_hex(rest);
  header.insert(header.begin(), std::exchange(frame[20], type));
  frame.insert(frame.begin() + 54, header.begin(), header.end());
  frame[19] += 8;
  return frame;
}

TEST(FlowHash, FindsThePortsBehindOptionsAndExtensionHeaders) {
  Rig rig(steered(kTwoSids));
  std::set<std::uint32_t> labels;
  for (std::uint16_t port = 1; port <= 20; ++port) {
    const Bytes ipv6 = make_frame({ipv6_flow().destination, port});
    const std::uint32_t label = rig.send(ipv6).label();
    EXPECT_EQ(rig.send(with_extension(with_extension(ipv6, 60), 0)).label(), label);
    EXPECT_EQ(rig.send(with_extension(ipv6, 44, "00 0000 00000007")).label(), label);

    Bytes ipv4 = make_frame({ipv4_flow().destination, port});
    labels.insert({label, rig.send(ipv4).label()});
    ipv4.insert(ipv4.begin() + 34, 4, 1);
    ++ipv4[14];
    ipv4[17] += 4;
    fix_checksum(ipv4);
    labels.insert(rig.send(ipv4).label());
  }
  EXPECT_EQ(labels.size(), 40U);
}

TEST(FlowHash, TakesTheFlowLabelWhereThereAreNoPorts) {
  Rig rig(steered(kTwoSids));
  const auto label_for = [&](Bytes frame, std::uint8_t inner_label) {
    frame[17] = inner_label;
    return rig.send(frame).label();
  };
  const Bytes esp = make_frame({.destination = ipv6_flow().destination, .protocol = 50});
  EXPECT_NE(label_for(esp, 1), label_for(esp, 2));

  const Bytes first =
      with_extension(with_extension(make_frame(ipv6_flow()), 60), 44, "00 0001 00000007");
  const Bytes later = with_extension(
      make_frame({.destination = ipv6_flow().destination, .source_port = 5, .protocol = 60}), 44,
      "00 0020 00000007");
  EXPECT_EQ(label_for(first, 1), label_for(later, 1));
}

TEST(FlowHash, LabelsSayNothingOfTheNextHopOrTheInstance) {
  const std::string two_gateways =
      "[[route]]\nprefix = \"fc00:0:1::/48\"\nport = \"south\"\nvia = \"2001:db8:22::2\"\n";
  Rig rig(steered(R"(path = [{ segment_list = [{ segments = ["fc00:0:1::"] }], service = [
      { cs_id = "2001:db8:9::1", csci_ids = ["fc00:0:e:d1::", "fc00:0:e:d2::"] }] }]
      )" + two_gateways));
  // By next hop, instance, bit of the label, and that bit's value.
  std::map<std::tuple<PortIndex, std::string, unsigned, unsigned>, int> flows;
  Flow flow = ipv6_flow();
  for (flow.source_port = 0; flow.source_port < 16'000; ++flow.source_port) {
    const Outcome out = rig.send(flow);
    const std::string segments = out.segments();
    for (unsigned bit = 0; bit < 20; ++bit) {
      ++flows[{out.port.value_or(0), segments, bit, out.label() >> bit & 1}];
    }
  }
  ASSERT_EQ(flows.size(), 160U);
  for (const auto& [cell, count] : flows) EXPECT_NEAR(count, 2000, 180);
}

TEST(Validation, TakesTheNicsWordOnlyForAGoodChecksum) {
  Rig rig(steered(kTwoSids));
  Bytes damaged = make_frame(ipv4_flow());
  ++damaged[25];
  for (const std::uint64_t verdict :
       {RTE_MBUF_F_RX_IP_CKSUM_BAD, RTE_MBUF_F_RX_IP_CKSUM_NONE,
        RTE_MBUF_F_RX_IP_CKSUM_GOOD | RTE_MBUF_F_RX_OUTER_IP_CKSUM_BAD}) {
    rig.offload_flags = verdict;
    EXPECT_FALSE(rig.send(damaged).port);
    EXPECT_EQ(rig.send(ipv4_flow()).port, 1);
  }
  rig.offload_flags = RTE_MBUF_F_RX_IP_CKSUM_GOOD;
  EXPECT_EQ(rig.send(damaged).port, 1);
}

TEST(Switch, IsMadeByThePipelineAloneOnTheSecond) {
  Rig rig(steered(std::string(kSouthByDay).append(kNorthOtherwise)));
  std::string ports;
  for (Instant time = kMonday; time < kMonday + 45s; time += 1s) {
    ports += rig.send(ipv6_flow(), time).port == 2 ? 's' : 'n';
  }
  EXPECT_EQ(ports, "nnnnnnnnnnssssssssssnnnnnnnnnnnnnnnnnnnnsssss");
  EXPECT_EQ(rig.counters.events(PacketEvent::kOutsideTimeline), 0U);
}

TEST(Switch, IsRightAndCountedOutsideTheStretchUntilTheNextTick) {
  constexpr Instant kBuilt = kMonday + 300s;
  for (const Instant window : {kMonday + 10s, kMonday + 10s + 30'000s}) {
    Rig rig(steered(std::string(kSouthByDay).append(kNorthOtherwise)), kBuilt);
    EXPECT_EQ(rig.send(ipv6_flow(), kBuilt).port, 1);
    EXPECT_EQ(rig.send(ipv6_flow(), window - 1s).port, 1);
    EXPECT_EQ(rig.send(ipv6_flow(), window).port, 2);
    EXPECT_EQ(rig.counters.events(PacketEvent::kOutsideTimeline), 2U);

    rig.compiler.tick(window);
    rig.compile(window);
    EXPECT_EQ(rig.send(ipv6_flow(), window).port, 2);
    EXPECT_EQ(rig.counters.events(PacketEvent::kOutsideTimeline), 2U);
    EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0).packets, 4U);
  }
}

TEST(Switch, NeverLeavesTheStretchWhileTheControlThreadTicks) {
  Rig rig(steered(
      R"(path = [{ schedule = [{ start = 2027-01-04T08:00:00Z, duration = 1, every = 2 }], segment_list = [{ segments = ["fc00:0:2::"] }] }])"));
  for (Instant time = kMonday; time < kMonday + 500s; time += 1s) {
    ASSERT_EQ(rig.send(ipv6_flow(), time).port.has_value(), to_unix_time(time) % 2 == 0);
    rig.compiler.tick(time);
    rig.compile(time);
  }
  EXPECT_EQ(rig.counters.events(PacketEvent::kOutsideTimeline), 0U);
}

constexpr std::string_view kDefaultRoute =
    "[[route]]\nprefix = \"::/0\"\nport = \"north\"\nvia = \"2001:db8:21::2\"\n";

TEST(NoValidPath, FallsBackToPlainRouting) {
  Rig rig(steered(std::string(kSouthByDay).append(kDefaultRoute)));
  Bytes frame = make_frame(ipv6_flow());
  const Outcome out = rig.send(frame);
  --frame[21];
  EXPECT_EQ(to_hex(out.frame), "020000002102020000002101" + to_hex(frame).substr(24));
  EXPECT_EQ(rig.counters.events(PacketEvent::kPolicyFallback), 1U);

  EXPECT_EQ(rig.send(ipv4_flow()).icmp(), "3/0");
  EXPECT_EQ(rig.counters.drops(Drop::kNoRoute), 1U);
}

TEST(NoValidPath, DropsUnderDropUponInvalid) {
  Rig rig(
      steered(std::string("drop_upon_invalid = true").append(kSouthByDay).append(kDefaultRoute)));
  EXPECT_FALSE(rig.send(ipv6_flow()).port);
  EXPECT_EQ(rig.counters.drops(Drop::kPolicyInvalid), 1U);
  EXPECT_EQ(rig.send(ipv6_flow(), kMonday + 10s).port, 2);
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
  EXPECT_EQ(rig.total_drops(), cases.size());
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
  EXPECT_GT(rig.total_drops(), 1000U);
  EXPECT_EQ(passed + rig.total_drops(), 500 * kBurstSize);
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
    rig.model.kernel_rib.set_entries(prefix(own), {{.source = RouteEntry::Source::kLocalTable,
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

  rig.fib.set_mac(0, parse_mac("02:00:00:00:99:99").value());
  EXPECT_TRUE(rig.send(ipv6_flow()).to_linux);
}

}  // namespace
}  // namespace headway::test
