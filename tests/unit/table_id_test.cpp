// No key puts a port or a SID into another routing table, so these tests write the FIB themselves.
#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr TableId kRed{7};

class TableIdTest : public testing::Test {
 protected:
  /// Gives kRed a route that goes the way of `like` in the default table.
  void route_in_red(const char* destination, const char* like) {
    const LpmTable& routes =
        rig.fib.in_force().prefixes(kDefaultTable, TableKind::kRouting, Family::kIpv6);
    rig.fib.assign(kRed, TableKind::kRouting, prefix(destination), routes.lookup(address(like)));
  }

  void move_sid_to_red(const char* sid) {
    const Slot slot = rig.compiler.sids().locals().at(prefix(sid)).slot->slot();
    LocalSid moved = rig.fib.in_force().local_sids()[slot];
    moved.table = kRed;
    rig.fib.publish(slot, std::make_shared<const LocalSid>(moved));
  }

  Rig rig{steered(R"(
    path = { segment_list = { segments = "fc00:0:1::" } }
    [[local_sid]]
    sid = "fc00:0:f:1::"
    behavior = "End.DT46"
    [[local_sid]]
    sid = "fc00:0:f:2::"
    behavior = "End.DT46"
  )")};
};

TEST_F(TableIdTest, APortsPacketsMeetOnlyItsOwnTableAlsoAfterATransaction) {
  rig.config.dataplane.ports[0].table = kRed;
  EXPECT_EQ(rig.send(ipv6_flow()).icmp(), "1/0");
  route_in_red("2001:db8:9::/48", "fc00:0:2::");
  rig.fib.begin_transaction();
  rig.fib.commit_transaction();
  const Outcome outcome = rig.send(ipv6_flow());
  EXPECT_EQ(outcome.port, 2);
  EXPECT_EQ(outcome.segments(), "");
}

TEST_F(TableIdTest, EachDecapsulatedPacketOfABurstGoesOnInItsSidsTable) {
  move_sid_to_red("fc00:0:f:2::");
  route_in_red("2001:db8:9::/48", "fc00:0:2::");
  rig.in_port = 1;
  const Bytes inner = make_frame(ipv6_flow());
  const auto outcomes =
      rig.send_all({tunnel({"fc00:0:f:1::"}, inner), tunnel({"fc00:0:f:2::"}, inner), inner});
  EXPECT_EQ(outcomes[0].segments(), "fc00:0:1::");
  EXPECT_EQ(outcomes[1].port, 2);
  EXPECT_EQ(outcomes[1].segments(), "");
  EXPECT_EQ(outcomes[2].segments(), "fc00:0:1::");
}

TEST_F(TableIdTest, AnInnerPacketInAnotherTableReachesNoLocalSid) {
  move_sid_to_red("fc00:0:f:2::");
  rig.in_port = 1;
  const Bytes nested = tunnel({"fc00:0:f:2::"}, tunnel({"fc00:0:f:1::"}, make_frame(ipv6_flow())));
  EXPECT_EQ(rig.send(nested).port, std::nullopt);
  EXPECT_EQ(rig.counters.events(PacketEvent::kDecapsulated), 1U);
}

}  // namespace
}  // namespace headway::test
