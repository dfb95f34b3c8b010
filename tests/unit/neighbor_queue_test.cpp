#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {
namespace {

using testing::IsEmpty;

/// For its first two seconds the policy goes to a gateway that has not answered, and then north.
constexpr std::string_view kSilentGateway = R"(
binding_sid = "fc00:0:a:b5::"
[[policy.path]]
preference = 200
segment_list = [{ segments = ["fc00:0:3::"] }]
schedule = [{ start = 2027-01-04T08:00:00Z, duration = 2 }, { start = 2027-01-04T09:00:00Z, duration = 60 }]
[[policy.path]]
segment_list = [{ segments = ["fc00:0:1::"] }]
[[route]]
prefix = "fc00:0:3::/48"
port = "south"
via = "2001:db8:22::3"
[[route]]
prefix = "2001:db8:7::/48"
port = "south"
via = "2001:db8:22::2"
[[local_sid]]
sid = "fc00:0:a::/48"
behavior = "End"
)";
constexpr Instant kNine = kMonday + 3600s;

class WaitingRoomTest : public testing::Test {
 protected:
  void answer() {
    rig.model.kernel_rib.learn_neighbor({address("2001:db8:22::3"), 2},
                                        parse_mac("02:00:00:00:22:03").value());
    rig.compile();
  }

  void put_hosts_on_link() {
    rig.fib.assign(kDefaultTable, TableKind::kRouting, prefix("2001:db8:5::/64"),
                   FibResult(FibResult::Kind::kOnLink, 2));
  }

  Rig rig{steered(kSilentGateway)};
};

TEST_F(WaitingRoomTest, PacketsLeaveInOrderAfterTheReplyAndCountOnce) {
  std::vector<Bytes> frames;
  frames.reserve(10);
  for (std::uint16_t port = 0; port < 10; ++port) {
    frames.push_back(make_frame({ipv6_flow().destination, port}));
  }
  rig.send_all(frames);
  EXPECT_THAT(rig.resume(), IsEmpty());
  answer();
  const auto released = rig.resume();
  EXPECT_EQ(rig.counters.traffic(SlotKind::kPolicy, 0).packets, 10U);
  EXPECT_EQ(rig.counters.events(PacketEvent::kHeld), 10U);
  EXPECT_EQ(rig.counters.events(PacketEvent::kEncapsulated), 10U);
  ASSERT_EQ(released.size(), frames.size());
  for (std::size_t i = 0; i < frames.size(); ++i) {
    EXPECT_EQ(released[i].frame, rig.send(frames[i]).frame);
  }
}

TEST_F(WaitingRoomTest, OneThatWaitsPastASwitchTakesTheNewPath) {
  EXPECT_TRUE(rig.send(ipv6_flow()).is_held);
  answer();
  EXPECT_EQ(rig.resume(kMonday + 2s).at(0).segments(), "fc00:0:1::");
}

TEST_F(WaitingRoomTest, ASilentGatewayFillsOnlyItsShareAndItsSendersAreTold) {
  const unsigned buffers = Rig::buffers_in_use();
  for (int i = 0; i < 1000; ++i) rig.send(i % 2 == 0 ? ipv6_flow() : ipv4_flow(), kNine);
  EXPECT_EQ(Rig::buffers_in_use() - buffers, NeighborQueue::kPerNeighbor);
  EXPECT_EQ(rig.send(Flow{address("2001:db8:7::1")}, kNine).port, 2);

  // A change that does not help gives them no more time.
  rig.compiler.adjacencies().link_changed();
  EXPECT_THAT(rig.resume(kNine + 2s), IsEmpty());
  const auto errors = rig.resume(kNine + 3s);
  ASSERT_EQ(errors.size(), NeighborQueue::kPerNeighbor);
  EXPECT_EQ(errors[0].icmp() + " " + errors[1].icmp(), "1/3 3/1");
  EXPECT_EQ(rig.counters.drops(Drop::kNeighborUnresolved), 1000U);
  EXPECT_EQ(Rig::buffers_in_use(), buffers);
}

TEST_F(WaitingRoomTest, AScanOfALinkIsBoundedAndLeavesRoomForOtherLinksAndGateways) {
  put_hosts_on_link();
  const unsigned buffers = Rig::buffers_in_use();
  for (int i = 0; i < 20'000; ++i) rig.send(Flow{address(fmt::format("2001:db8:5::{:x}", i / 20))});
  EXPECT_LE(Rig::buffers_in_use() - buffers, NeighborQueue::kCapacity);
  std::size_t asked = 0;
  rig.requests.take_all([&](const WorkerRequest& request) {
    EXPECT_EQ(std::tuple(request.address, request.port),
              std::tuple(address(fmt::format("2001:db8:5::{:x}", asked++)), 2));
  });
  EXPECT_EQ(asked, NeighborQueue::kHostsPerLink);
  rig.fib.assign(kDefaultTable, TableKind::kRouting, prefix("2001:db8:6::/64"),
                 FibResult(FibResult::Kind::kOnLink, 1));
  EXPECT_TRUE(rig.send(Flow{address("2001:db8:6::1")}).is_held);

  EXPECT_TRUE(rig.send(ipv6_flow()).is_held);
  answer();
  EXPECT_EQ(rig.resume().at(0).segments(), "fc00:0:3::");
}

TEST_F(WaitingRoomTest, APacketForABindingSidKeepsItsPolicy) {
  const Bytes frame = tunnel({"fc00:0:a:b5::", "fc00:0:e:d6::"}, make_frame(ipv4_flow()));
  rig.in_port = 1;
  EXPECT_TRUE(rig.send(frame).is_held);
  answer();
  EXPECT_EQ(rig.resume().at(0).frame, rig.send(frame).frame);
}

TEST_F(WaitingRoomTest, OneWhoseBindingSidHasGoneIsNotGivenToTheSidAroundIt) {
  rig.in_port = 1;
  EXPECT_TRUE(
      rig.send(tunnel({"fc00:0:a:b5::", "fc00:0:e:d6::"}, make_frame(ipv4_flow()))).is_held);
  for (const std::uint32_t path : {1U, 2U}) {
    rig.model.policies.erase({100, address("2001:db8:e::1")}, Origin::kConfig, path);
  }
  answer();
  EXPECT_FALSE(rig.resume(kMonday + 3s).at(0).port);
  EXPECT_EQ(rig.counters.drops(Drop::kPolicyInvalid), 1U);
}

TEST_F(WaitingRoomTest, TheErrorAboutOneThatHasWaitedMayWaitToo) {
  rig.fib.assign(kDefaultTable, TableKind::kRouting, prefix("2001:db8:1::/64"),
                 FibResult(FibResult::Kind::kOnLink, 0));
  rig.in_port = 1;
  EXPECT_TRUE(rig.send(ipv6_flow(), kNine).is_held);
  EXPECT_THAT(rig.resume(kNine + 3s), IsEmpty());
  EXPECT_EQ(rig.counters.events(PacketEvent::kHeld), 2U);
  EXPECT_EQ(rig.counters.drops(Drop::kNeighborUnresolved), 1U);
}

}  // namespace
}  // namespace headway::test
