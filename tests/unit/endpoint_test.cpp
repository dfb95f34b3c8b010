// The exact bytes of each behavior are in tests/system/test_endpoint.py.
#include <gmock/gmock.h>

#include <random>

#include "packet/checksum.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr std::string_view kSids = R"(
binding_sid = "fc00:0:a:b5::"
path = [{ segment_list = [{ segments = ["fc00:0:2::", "fc00:0:e:d6::"] }] }]
[[local_sid]]
sid = "fc00:0:a::/48"
behavior = "End"
flavors = ["psp", "usd", "next-csid"]
[[local_sid]]
sid = "fc00:0:a:e1::"
behavior = "End.X"
flavors = "usd"
port = "south"
via = "2001:db8:22::2"
[[local_sid]]
sid = "fc00:0:a:d46::"
behavior = "End.DT46"
[[route]]
prefix = "2001:db8::/32"
port = "north"
via = "2001:db8:21::2"
)";

class EndpointTest : public testing::Test {
 protected:
  EndpointTest() { rig.in_port = 1; }

  void add_address(const char* own) {
    rig.model.kernel_rib.set_entries(prefix(own), {{.source = RouteEntry::Source::kLocalTable,
                                                    .kind = RouteEntry::Kind::kLocal}});
    rig.compile();
  }

  Rig rig{steered(kSids), kMonday, R"(sid_blocks = ["fc00::/16", "fc00:0:a:7::/64"])"};
};

TEST_F(EndpointTest, TheHostsOwnAddressesWinOverSidsAndBlocks) {
  add_address("fc00:0:a::1");
  add_address("fc00:0:b::1");
  for (rig.in_port = 0; rig.in_port < 2; ++rig.in_port) {
    EXPECT_TRUE(rig.send(Flow{address("fc00:0:a::1")}).to_linux);
    EXPECT_TRUE(rig.send(Flow{address("fc00:0:b::1")}).to_linux);
  }
  EXPECT_EQ(rig.total_drops(), 0U);
}

TEST_F(EndpointTest, ABlockHidesNoSidAndStaysClosedWhenOneGoes) {
  EXPECT_EQ(rig.send(tunnel({"fc00:0:a:7::"}, make_frame(ipv4_flow()))).icmp(), "1/0");
  EXPECT_EQ(rig.counters.traffic(SlotKind::kLocalSid, 0).packets, 1U);

  rig.model.policies.erase({100, address("2001:db8:e::1")}, Origin::kConfig, 1);
  rig.compile();
  EXPECT_TRUE(rig.compiler.sids().bindings().empty());
  rig.in_port = 0;
  EXPECT_FALSE(rig.send(Flow{address("fc00:0:a:b5::")}).port);
  EXPECT_EQ(rig.counters.drops(Drop::kDomainEdge), 1U);
}

TEST_F(EndpointTest, ABindingSidPassesToTheNextPolicyThatWantsIt) {
  const Bytes frame = tunnel({"fc00:0:a:b5::", "fc00:0:9::"}, make_frame(ipv4_flow()));
  rig.model.policies.set({1, address("::1")},
                         make_candidate(1, {.binding_sids = {sid("fc00:0:a:b5::")},
                                            .lists = {{1, {sid("fc00:0:1::")}}}}));
  rig.compile();
  EXPECT_EQ(rig.send(frame).segments(), "fc00:0:2:: fc00:0:e:d6::");
  rig.model.policies.erase({100, address("2001:db8:e::1")}, Origin::kConfig, 1);
  rig.compile();
  EXPECT_EQ(rig.send(frame).segments(), "fc00:0:1::");
}

TEST_F(EndpointTest, EachOfSeveralLocalSidsInARowTakesAHop) {
  Bytes frame = tunnel({"fc00:0:a:a:a::", "fc00:0:1::"}, make_frame(ipv4_flow()));
  EXPECT_EQ(rig.send(frame).frame.at(21), 61);
  frame[21] = 3;
  EXPECT_EQ(rig.send(frame).icmp(), "3/0");
}

TEST_F(EndpointTest, AccountsForEveryPacketAndBufferOfBurstsOfDamagedFrames) {
  const std::array sids = {"fc00:0:a::",     "fc00:0:a:a:1::", "fc00:0:a:e1::",
                           "fc00:0:a:d46::", "fc00:0:a:b5::",  "fc00:0:1::"};
  const std::array<std::uint8_t, 9> telling = {0, 1, 4, 41, 43, 44, 58, 60, 255};
  std::mt19937 random(2);
  const auto any = [&](const auto& choices) { return choices.at(random() % choices.size()); };
  const unsigned buffers = Rig::buffers_in_use();
  std::uint64_t left = 0;
  const auto count = [&](const std::vector<Outcome>& outcomes) {
    for (const Outcome& out : outcomes) left += out.port || out.answer || out.to_linux ? 1U : 0U;
  };
  constexpr std::uint64_t kRounds = 600;
  for (std::uint64_t round = 0; round < kRounds; ++round) {
    std::vector<Bytes> frames(kBurstSize);
    for (Bytes& frame : frames) {
      Flow flow = random() % 2 == 0 ? ipv4_flow() : ipv6_flow();
      flow.payload = static_cast<std::uint16_t>(random() % 8 == 0 ? 1420 : 24);
      frame = tunnel({any(sids)}, make_frame(flow));
      if (random() % 2 == 0) frame = tunnel({any(sids), any(sids)}, frame);
      for (auto faults = random() % 4; faults > 0; --faults) {
        frame[random() % 2 == 0 ? 54 + random() % 8 : 14 + random() % 100] = any(telling);
      }
    }
    count(rig.send_all(frames, kMonday + from_seconds(round)));
    count(rig.resume(kMonday + from_seconds(round)));
  }
  count(rig.resume(kMonday + from_seconds(2 * kRounds)));

  const auto events = [&](PacketEvent event) { return rig.counters.events(event); };
  EXPECT_GT(std::min({events(PacketEvent::kFragmentsTaken), events(PacketEvent::kFragmented),
                      events(PacketEvent::kIcmpSent)}),
            50U);
  EXPECT_EQ(
      kRounds * kBurstSize + events(PacketEvent::kIcmpSent) + events(PacketEvent::kReassembled),
      left + rig.total_drops() - rig.counters.drops(Drop::kReassemblyFailed) +
          events(PacketEvent::kFragmentsTaken));
  EXPECT_EQ(Rig::buffers_in_use(), buffers);
}

TEST(UnfinishedChecksum, OfSctpIsFinishedOnce) {
  // RFC 3720, B.4 gives the CRC of 32 zeros.
  Bytes frame =
      make_frame({.destination = ipv4_flow().destination, .protocol = 132, .payload = 32});
  std::fill(frame.begin() + 34, frame.end(), 0);
  EXPECT_TRUE(finish_checksum(frame));
  EXPECT_EQ(to_hex(frame).substr(84, 8), "aa36918a");
  EXPECT_FALSE(finish_checksum(frame));
}

}  // namespace
}  // namespace headway::test
