#include "bgp/wire/bytes.hpp"
#include "cats_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::Key;

TEST(Affinity, HoldsThroughAMetricChangeUntilTheFlowIdlesOut) {
  Rig rig(site('a', 1) + site('b', 2));
  const auto before = place(rig, 0);
  report(rig, 'b', amount(1));
  EXPECT_EQ(place(rig, 0, kMonday + 59s), before);
  EXPECT_EQ(place(rig, 0, kMonday + 118s), before);
  EXPECT_THAT(shares(place(rig, 0, kMonday + 178s)), ElementsAre(Key(kBeta)));
}

TEST(Affinity, LastsLongerForTcpAndEndsWithANewSynAfterAFin) {
  Rig rig(site('a', 1) + site('b', 2));
  const auto send = [&](std::uint8_t flags, Instant now) {
    return rig.send(Flow{.destination = address(kService), .protocol = 6, .tcp_flags = flags}, now)
        .segments();
  };
  report(rig, 'a', amount(1));
  EXPECT_EQ(send(0x02, kMonday), kAlpha);
  report(rig, 'a', amount(0));
  report(rig, 'b', amount(1));
  EXPECT_EQ(send(0x02, kMonday + 1s), kAlpha) << "a repeated SYN";
  EXPECT_EQ(send(0x11, kMonday + 600s), kAlpha);
  EXPECT_EQ(send(0x10, kMonday + 601s), kAlpha);
  EXPECT_EQ(send(0x02, kMonday + 602s), kBeta);
}

TEST(Affinity, KeepsEstablishedFlowsWhenTheTableIsFull) {
  Rig rig("[dataplane]\nflows = 256\n" + site('a', 1) + site('b', 2));
  const auto established = place(rig, 0, kMonday, 50);
  report(rig, 'b', amount(1));
  EXPECT_THAT(shares(place(rig, 100)), ElementsAre(Key(kBeta)));
  EXPECT_EQ(rig.counters.events(PacketEvent::kFlowTableFull), kFlows - (256U - 50));
  EXPECT_EQ(place(rig, 0, kMonday, 50), established);
}

TEST(Affinity, MovesNoFlowForANewInstanceAndOnlyItsOwnForALostOne) {
  Rig rig(site('a', 1) + site('b', 2));
  const PolicyKey gamma{100, address("2001:db8:e::c")};
  const auto before = place(rig, 0);
  rig.model.policies.set(gamma, make_candidate(1, {.lists = {{1, {sid("fc00:0:1::c")}}},
                                                   .services = {{address(kService), {}}}}));
  rig.compile();
  EXPECT_EQ(place(rig, 0), before);

  const auto among_three = place(rig, 10'000);
  EXPECT_THAT(shares(among_three), testing::Each(takes(testing::_, 33.3)));
  report(rig, 'a', amount(1));
  rig.model.policies.erase(gamma, Origin::kConfig, 1);
  rig.compile();
  const auto after = place(rig, 10'000);
  for (std::size_t i = 0; i < after.size(); ++i) {
    ASSERT_EQ(after[i], among_three[i] == "fc00:0:1::c" ? kAlpha : among_three[i]);
  }
}

TEST(Affinity, FindsAFlowBehindExtensionHeaders) {
  Rig rig(site('a', 1) + site('b', 2));
  report(rig, 'a', amount(1));
  rig.send(Flow{address(kService)});
  report(rig, 'b', amount(1'000'000));
  // Hop-by-hop and destination options, an authentication header, and UDP from 1000 to 7000.
  const Bytes payload = from_hex(
      "3c 00 010400000000  33 01 010c000000000000000000000000  11 01 0000 0000000100000001  03e8 "
      "1b58 0008 0000");
  Bytes frame = make_frame({.destination = address(kService), .protocol = 0, .payload = 44});
  std::ranges::copy(payload, frame.begin() + 54);
  EXPECT_EQ(rig.send(frame).segments(), kAlpha);
}

/// Alpha takes all new flows until turn() is called, and beta from then on.
class TwoSitesTest : public testing::TestWithParam<const char*> {
 protected:
  void start(std::string_view service_keys = "") {
    owned_ = std::make_unique<Rig>(
        fmt::format("[dataplane]\nworkers = [0, 1]\nflows = 1024\n[[service]]\ncs_id = "
                    "\"{}\"\nprefixes = \"{}\"\n{}\n",
                    kService, GetParam(), service_keys) +
        site('a', 1) + site('b', 2));
    report(rig(), 'a', amount(1));
  }
  void turn() {
    report(rig(), 'a', amount(0));
    report(rig(), 'b', amount(1));
  }

  Rig& rig() { return *owned_; }
  static Flow flow(std::uint16_t port = 1) {
    return {.destination = address(GetParam()), .source_port = port, .payload = 64};
  }
  static bool is_ipv4() { return address(GetParam()).family == Family::kIpv4; }
  static std::ptrdiff_t payload_at() { return is_ipv4() ? 34 : 54; }
  std::string send(const auto& packet, Duration after = 0s) {
    return rig().send(packet, kMonday + after).segments();
  }

  /// A frame of the flow's addresses, with another protocol and payload.
  static Bytes carrying(Flow of, std::uint8_t protocol, const Bytes& payload) {
    of.protocol = protocol;
    of.payload = static_cast<std::uint16_t>(payload.size());
    Bytes frame = make_frame(of);
    std::ranges::copy(payload, frame.begin() + payload_at());
    return frame;
  }

  static Bytes payload_of(const Flow& of) {
    const Bytes frame = make_frame(of);
    return {frame.begin() + payload_at(), frame.end()};
  }

  /// Fragment 0, 1 or 2 of three.
  static Bytes fragment(const Flow& of, std::uint16_t id, unsigned part) {
    const Bytes data = part == 0 ? payload_of(of) : Bytes(64, static_cast<std::uint8_t>(id));
    if (!is_ipv4()) {
      return carrying(of, 44,
                      bgp::Writer()
                          .u8(of.protocol)
                          .u8(0)
                          .u16(64 * part | (part < 2 ? 1 : 0))
                          .u32(id)
                          .append(data)
                          .bytes());
    }
    Bytes frame = carrying(of, of.protocol, data);
    std::ranges::copy(bgp::Writer().u16(id).u16(8 * part | (part < 2 ? 0x2000 : 0)).bytes(),
                      frame.begin() + 18);
    fix_checksum(frame);
    return frame;
  }

  /// From a router, about a reply of the flow.
  static Bytes error_about(const Flow& of, std::uint8_t type) {
    Bytes reply = make_frame(of);
    const std::ptrdiff_t size = is_ipv4() ? 4 : 16;
    const auto ports = reply.begin() + payload_at();
    std::swap_ranges(ports - 2 * size, ports - size, ports - size);
    std::swap_ranges(ports, ports + 2, ports + 2);
    Flow router = of;
    router.host = 99;
    return carrying(
        router, is_ipv4() ? 1 : 58,
        bgp::Writer().u8(type).number(0, 7).append(Bytes(reply.begin() + 14, ports + 8)).bytes());
  }

 private:
  std::unique_ptr<Rig> owned_;
};

INSTANTIATE_TEST_SUITE_P(BothFamilies, TwoSitesTest,
                         testing::Values("2001:db8:5e::1", "198.51.100.1"));

TEST_P(TwoSitesTest, FragmentsAndErrorsFollowTheirFlowEvenOnAnotherWorker) {
  start();
  EXPECT_EQ(send(flow()), kAlpha);
  turn();
  std::uint16_t id = 0;
  for (const std::size_t worker : {0U, 1U}) {
    rig().worker = worker;
    EXPECT_EQ(send(error_about(flow(), is_ipv4() ? 3 : 2)), kAlpha);
    EXPECT_EQ(send(error_about(flow(2), is_ipv4() ? 11 : 3)), kBeta);
    EXPECT_EQ(send(error_about(flow(), is_ipv4() ? 8 : 128)), kBeta)
        << "an echo request is no error";
    const std::uint16_t old_flow = ++id;
    const std::uint16_t new_flow = ++id;
    for (const unsigned part : {0U, 2U, 1U}) {
      EXPECT_EQ(send(fragment(flow(), old_flow, part)), kAlpha);
      EXPECT_EQ(send(fragment(flow(2), new_flow, part)), kBeta);
    }
  }
}

TEST_P(TwoSitesTest, FragmentsStayTogetherInAnyOrderWhileTheWeightsTurn) {
  start();
  EXPECT_EQ(send(fragment(flow(), 1, 2)), kAlpha);
  turn();
  EXPECT_EQ(send(fragment(flow(), 1, 0)), kAlpha);
  EXPECT_EQ(send(fragment(flow(), 1, 1)), kAlpha);
  EXPECT_EQ(send(flow()), kAlpha) << "the flow began with that datagram";
  EXPECT_EQ(send(fragment(flow(), 2, 2)), kAlpha) << "where the hosts' last datagram went";
  EXPECT_EQ(send(fragment(flow(2), 1, 0)), kBeta) << "the identifier is used again";
  EXPECT_EQ(send(fragment(flow(2), 1, 1)), kBeta);
}

TEST_P(TwoSitesTest, FragmentsStayTogetherWhenTheFlowTableIsFull) {
  start();
  report(rig(), 'b', amount(1));
  for (std::uint16_t port = 0; port < 5000; ++port) send(flow(port));
  for (std::uint16_t id = 0; id < 100; ++id) {
    const Flow late = flow(static_cast<std::uint16_t>(6000 + id));
    const std::string first = send(fragment(late, id, 0));
    EXPECT_EQ(first, send(late));
    EXPECT_EQ(first, send(fragment(late, id, 1)));
  }
}

TEST_P(TwoSitesTest, FragmentsForAnotherPortAreNotTheServices) {
  start("ports = 7000");
  Flow other = flow();
  other.destination_port = 7001;
  for (const unsigned part : {0U, 1U, 2U}) {
    EXPECT_EQ(send(fragment(other, 1, part)), "");
    EXPECT_EQ(send(fragment(flow(), 2, part)), kAlpha);
  }
  EXPECT_EQ(send(error_about(flow(), 3)), kAlpha);
}

TEST_P(TwoSitesTest, AnyCutOfAFragmentOrAnErrorIsStillPlaced) {
  start();
  for (const Bytes& whole : {fragment(flow(), 1, 0), error_about(flow(), 3)}) {
    const std::uint8_t protocol = whole.at(is_ipv4() ? 23 : 20);
    for (auto end = whole.begin() + payload_at(); end != whole.end(); ++end) {
      EXPECT_EQ(send(carrying(flow(), protocol, {whole.begin() + payload_at(), end})), kAlpha);
    }
  }
}

TEST_P(TwoSitesTest, BySourceAllOfAHostsFlowsStayTogetherForTheLongestTimeout) {
  start("affinity = \"source\"");
  Flow connection = flow();
  connection.protocol = 6;
  connection.tcp_flags = 0x04;
  EXPECT_EQ(send(connection), kAlpha);
  turn();
  EXPECT_EQ(send(flow(2)), kAlpha);
  connection.tcp_flags = 0x02;
  EXPECT_EQ(send(connection, 599s), kAlpha);
  connection.host = 3;
  EXPECT_EQ(send(connection, 599s), kBeta);
}

TEST_P(TwoSitesTest, TimeoutsAreTheServicesOwnAndTheCensusFollowsThem) {
  start("tcp_timeout = 30\nclosed_timeout = 3\nother_timeout = 10");
  const auto census_after = [&](Duration time) {
    FlowScan scan{.steady_time = now_at(kMonday + time).steady};
    while (rig().counters.count_flows(scan)) continue;
    return scan.flows.empty() ? 0 : scan.flows.begin()->second;
  };
  Flow open = flow();
  open.protocol = 6;
  Flow closed = open;
  closed.source_port = 2;
  closed.tcp_flags = 0x01;
  for (const Flow& each : {flow(), open, closed}) {
    rig().worker = 1 - rig().worker;
    send(each);
  }
  for (const auto& [time, flows] : {std::pair(2U, 3U), {3, 2}, {9, 2}, {10, 1}, {29, 1}, {30, 0}}) {
    EXPECT_EQ(census_after(1s * time), flows) << time;
  }
}

TEST_P(TwoSitesTest, AnEarlyFragmentFollowsTheFlowThatItsHostsHave) {
  start();
  send(flow());
  turn();
  for (const unsigned part : {1U, 0U, 2U}) EXPECT_EQ(send(fragment(flow(), 1, part), 30s), kAlpha);
}

TEST_P(TwoSitesTest, AFlowThatBeganWithFragmentsOnOneWorkerGoesOnOnAnother) {
  start();
  send(fragment(flow(), 1, 0));
  turn();
  rig().worker = 1;
  EXPECT_EQ(send(flow()), kAlpha);
}

TEST_P(TwoSitesTest, FragmentsForAServiceWithNoInstanceReachNoOtherServices) {
  start(
      fmt::format("ports = 7000\n[[service]]\ncs_id = 53\nports = 53\nno_instance = "
                  "\"drop\"\nprefixes = \"{}\"",
                  GetParam()));
  Flow other = flow();
  other.destination_port = 53;
  for (const unsigned part : {0U, 1U, 2U}) send(fragment(other, 1, part));
  EXPECT_EQ(rig().counters.drops(Drop::kServiceUnavailable), 3U);
}

}  // namespace
}  // namespace headway::test
