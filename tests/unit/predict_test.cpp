#include <gmock/gmock.h>

#include "predict/switch_monitor.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

TEST(SwitchMonitor, KeepsNothingOfPoliciesThatComeAndGoWhileNobodyReads) {
  Rig rig(steered("path = { segment_list = { segments = 'fc00:0:1::' } }"));
  std::vector<PolicyKey> switched;
  SwitchMonitor monitor(rig.compiler.policies(),
                        [&](const Switch& found) { switched.push_back(found.policy); });
  rig.compiler.observe([&](const PolicyKey& key) { monitor.policy_changed(key); });
  while (monitor.step(kMonday)) continue;

  const Candidate path = make_candidate(1, {.lists = {{1, {sid("fc00:0:1::")}}}});
  const IpAddress endpoint = address("2001:db8:e::2");
  for (std::uint32_t color = 1; color <= 1000; ++color) {
    rig.model.policies.erase({color - 1, endpoint}, Origin::kConfig, 1);
    rig.model.policies.set({color, endpoint}, path);
    rig.compile();
  }
  EXPECT_EQ(monitor.backlog(), 1U);
  while (monitor.step(kMonday)) continue;
  EXPECT_THAT(switched, testing::ElementsAre(PolicyKey{1000, endpoint}));
}

}  // namespace
}  // namespace headway::test
