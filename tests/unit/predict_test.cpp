#include <gmock/gmock.h>

#include "cats_fixture.hpp"
#include "predict/forecast.hpp"
#include "predict/status.hpp"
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

TEST(PathStatus, GivesEachReasonAsAType) {
  Rig rig(steered(R"(
    path = [
      { preference = 5, specified_bsid_only = true, binding_sid = "fc00:0:a:b::", segment_list = { segments = "fc00:0:1::" } },
      { preference = 4, schedule = { start = 0, duration = 1 }, segment_list = { segments = "fc00:0:1::" } },
      { preference = 3, segment_list = [{ segments = "fc00:0:9::" }, { segments = "fc00:0:1::", schedule = { start = 0, duration = 1 } }] },
      { preference = 2, segment_list = { segments = "fc00:0:1::" } },
      { preference = 1, segment_list = { segments = "fc00:0:2::" } }])"));
  rig.model.kernel_rib.set_entries(prefix("fc00:0:a:b::"), {{.kind = RouteEntry::Kind::kLocal}});
  rig.compile();
  const PolicyKey key{100, address("2001:db8:e::1")};
  const PolicyCompiler& policies = rig.compiler.policies();
  const auto paths = path_statuses(key, *policies.find(key), policies.binding_sids(), kMonday);
  std::vector<std::pair<PathState, bool>> states;
  states.reserve(paths.size());
  for (const PathStatus& path : paths) states.emplace_back(path.state, path.is_active);
  EXPECT_EQ(states, (decltype(states){{PathState::kInvalid, false},
                                      {PathState::kOutsideSchedule, false},
                                      {PathState::kNoValidList, false},
                                      {PathState::kUsable, true},
                                      {PathState::kUsable, false}}));
  EXPECT_THAT(paths[0].fault, testing::HasSubstr("an address of this host"));
  EXPECT_EQ(paths[2].lists[0].state, ListState::kInvalid);
  EXPECT_EQ(paths[2].lists[1].state, ListState::kOutsideSchedule);
}

TEST(ServiceForecast, GoesAStepAtATimeAndOutlastsItsService) {
  Rig rig(site('a', 1, "", "schedule = { start = 0, duration = 50, every = 200 }"));
  const CompiledService& service =
      rig.compiler.vrf(kDefaultTable).services().services().begin()->second;
  StateChart chart = forecast_service(service, rig.compiler.policies(), {kMonday, kMonday + 400s});
  ASSERT_TRUE(chart.step());
  EXPECT_EQ(chart.known_until(), kMonday + 50s);

  const PolicyKey key{100, address("2001:db8:e::a")};
  rig.model.policies.erase(key, Origin::kConfig,
                           rig.model.policies.candidates(key).front().discriminator);
  rig.compile();
  ASSERT_TRUE(rig.compiler.vrf(kDefaultTable).services().services().empty());
  while (chart.step()) continue;
  ASSERT_EQ(chart.gaps().size(), 2U);
  EXPECT_EQ(chart.gaps()[1].period, (Period{kMonday + 250s, kMonday + 400s}));
}

}  // namespace
}  // namespace headway::test
