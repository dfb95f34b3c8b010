#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr const char* kBindingSid = "fc00:0:a:b5::";

PolicyKey policy_of(std::uint32_t color) { return {color, address("2001:db8:e::1")}; }

/// Color 100 goes north if it has its Binding SID, and otherwise south.
class BindingSidTest : public testing::Test {
 protected:
  BindingSidTest() {
    rig.model.vrf(kDefaultTable).steering.set(prefix("2001:db8:9::/48"), {policy_of(100)});
    rig.model.policies.set(policy_of(100),
                           make_candidate(9, {.lists = {{1, {sid("fc00:0:2::")}}}}));
  }

  void claim(std::uint32_t color, bool specified_only,
             std::vector<Ipv6Address> sids = {sid(kBindingSid)}) {
    rig.model.policies.set(policy_of(color),
                           make_candidate(1, {.preference = 200,
                                              .binding_sids = std::move(sids),
                                              .specified_bsid_only = specified_only,
                                              .lists = {{1, {sid("fc00:0:1::")}}}}));
    rig.compile();
  }

  bool goes_north() {
    rig.compile();
    return rig.send(Flow{address("2001:db8:9::1")}).port == 1;
  }

  Expected<> held_by(std::uint32_t color) const {
    return rig.compiler.policies().binding_sids().check(policy_of(color), sid(kBindingSid));
  }

  Rig rig;
};

TEST_F(BindingSidTest, StaysWithTheFirstClaimAndPassesOnWhenThatEnds) {
  claim(200, false);
  claim(100, true);
  EXPECT_FALSE(goes_north());
  EXPECT_EQ(held_by(100).error(),
            "Binding SID fc00:0:a:b5:: is held by color 200 endpoint 2001:db8:e::1");
  claim(200, true);
  EXPECT_FALSE(goes_north());
  claim(200, false, {});
  EXPECT_TRUE(goes_north());
}

TEST_F(BindingSidTest, InConflictCostsThePathOnlyIfItIsRequired) {
  claim(200, false);
  claim(100, false);
  EXPECT_TRUE(goes_north());
  EXPECT_FALSE(held_by(100));
}

TEST_F(BindingSidTest, IsNotAvailableIfItIsMissingUnroutableOrTheHostsOwn) {
  claim(100, true, {});
  EXPECT_FALSE(goes_north());
  claim(100, true, {sid("ff02::1")});
  EXPECT_FALSE(goes_north());
  claim(100, true);
  EXPECT_TRUE(goes_north());
  rig.model.kernel_rib.set_entries(prefix(kBindingSid), {{.kind = RouteEntry::Kind::kLocal}});
  EXPECT_FALSE(goes_north());
  rig.model.kernel_rib.set_entries(prefix(kBindingSid), {});
  EXPECT_TRUE(goes_north());
}

}  // namespace
}  // namespace headway::test
