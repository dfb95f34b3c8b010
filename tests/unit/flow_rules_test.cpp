#include <gmock/gmock.h>

#include "support/random_traffic.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// Each rule is told from the others by its service SID.
Ipv6Address sid_of(std::size_t rule) { return sid(fmt::format("fc00:0:2::{:x}", rule + 1)); }

bool matches(const FlowMatch& match, const Flow& flow) {
  const IpAddress source = RandomTraffic::source_of(flow);
  const auto port = [&](std::uint16_t number) {
    return has_ports(flow.protocol) ? std::optional(number) : std::nullopt;
  };
  return match.destination.contains(flow.destination) &&
         (!match.source || match.source->contains(source)) &&
         match.traffic.takes({flow.protocol, port(flow.destination_port)}) &&
         TrafficMatch{{}, match.source_ports}.takes({flow.protocol, port(flow.source_port)}) &&
         (match.dscps.empty() || std::ranges::count(match.dscps, flow.traffic_class >> 2) != 0);
}

TEST(FlowRules, TheFirstThatMatchesWinsAsInAPlainSearch) {
  Rig rig;
  RandomTraffic traffic;
  for (std::size_t i = 0; i < 200; ++i) {
    rig.model.vrf(kDefaultTable)
        .flows.append({traffic.match(), {{1, address("::1")}, sid_of(i)}}, Origin::kConfig);
  }
  rig.compile();
  const std::vector<FlowSteer> rules = rig.model.vrf(kDefaultTable).flows.in_order();
  std::set<std::string> seen;
  for (int round = 0; round < 5000; ++round) {
    const Flow flow = traffic.flow();
    const auto first = std::ranges::find_if(
        rules, [&](const FlowSteer& rule) { return matches(rule.match, flow); });
    const std::string expected =
        first != rules.end() ? to_string(first->rule.service_sid.value_or(Ipv6Address{})) : "";
    ASSERT_EQ(rig.send(flow).segments(), expected) << round;
    seen.insert(expected);
  }
  EXPECT_GT(seen.size(), 50U);
  EXPECT_TRUE(seen.contains(""));
}

constexpr std::string_view kVoiceGoesSouthByDay = R"(
path = [{ segment_list = [{ segments = ["fc00:0:1::"] }] }]
[[steer]]
prefix = "0.0.0.0/0"
ports = 7000
color = 7
endpoint = "::1"
[[policy]]
color = 7
endpoint = "::1"
path = [{ segment_list = [{ segments = ["fc00:0:2::"] }], schedule = [{ start = 2027-01-04T08:00:00Z, duration = 10 }] }]
)";

TEST(FlowRules, ComeBeforeTheLongestPrefixAndGiveWayToItWithoutAPath) {
  Rig rig(steered(kVoiceGoesSouthByDay));
  EXPECT_EQ(rig.send(ipv4_flow()).segments(), "fc00:0:2::");
  EXPECT_EQ(rig.send(ipv4_flow(), kMonday + 10s).segments(), "fc00:0:1::");
  EXPECT_EQ(rig.counters.events(PacketEvent::kPolicyFallback), 1U);
}

TEST(FlowRules, MatchNoFragmentByItsPortAndNoPacketForTheHost) {
  Rig rig(steered(kVoiceGoesSouthByDay));
  Bytes first = make_frame(ipv4_flow());
  first[20] = 0x20;
  fix_checksum(first);
  EXPECT_EQ(rig.send(first).segments(), "fc00:0:1::");

  rig.model.kernel_rib.set_entries(prefix("192.0.2.1"), {{.source = RouteEntry::Source::kLocalTable,
                                                          .kind = RouteEntry::Kind::kLocal}});
  rig.compile();
  EXPECT_TRUE(rig.send(Flow{address("192.0.2.1")}).to_linux);
}

TEST(FlowRules, SendAllFragmentsOneWayWhenOnlyTheFirstShowsTheProtocol) {
  Rig rig(steered(std::string(kVoiceGoesSouthByDay) + R"(
[[steer]]
prefix = "::/0"
protocol = "udp"
color = 7
endpoint = "::1"
)"));
  EXPECT_EQ(rig.send(ipv6_flow()).segments(), "fc00:0:2::");
  // A Fragment header, and then destination options in front of UDP.
  for (const char* offset : {"0001", "0100"}) {
    Bytes frame = make_frame({.destination = ipv6_flow().destination, .protocol = 44});
    std::ranges::copy(from_hex(fmt::format("3c00 {} 00000007 1100 0104 00000000", offset)),
                      &frame[54]);
    EXPECT_EQ(rig.send(frame).segments(), "fc00:0:1::");
  }
}

}  // namespace
}  // namespace headway::test
