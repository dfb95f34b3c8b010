// Changes that take effect together. `scripts/sanitize thread` runs this under ThreadSanitizer.
#include <gmock/gmock.h>

#include <thread>

#include "daemon/reconfigure.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr Target kException(Target::Kind::kPlain);
Target policy(Slot slot) { return Target(Target::Kind::kPolicy, slot); }

/// Between the two, the colours trade their paths and their prefixes, the CS-ID is renumbered, and
/// a route takes one policy's path and gives another one. Any mixture drops or misroutes.
std::string tangled(bool second) {
  const int one = second ? 2 : 1;
  const int other = second ? 1 : 2;
  return fmt::format(R"(
[[steer]]
prefix = "2001:db8:9::/48"
color = {0}
endpoint = "2001:db8:e::1"
[[steer]]
prefix = "198.51.100.0/24"
protocol = "udp"
color = {1}
endpoint = "2001:db8:e::1"
[[steer]]
prefix = "2001:db8:7::/48"
color = 1{0}
endpoint = "2001:db8:e::1"
[[service]]
cs_id = "2001:db8:c5::{0}"
prefixes = "2001:db8:5e::/48"
no_instance = "drop"
[[policy]]
color = {0}
endpoint = "2001:db8:e::1"
path = {{ segment_list.segments = "fc00:0:1::{0}", service.cs_id = "2001:db8:c5::{0}" }}
[[policy]]
color = {1}
endpoint = "2001:db8:e::1"
path.segment_list.segments = "fc00:0:2::{0}"
[[policy]]
color = 11
endpoint = "2001:db8:e::1"
path.segment_list.segments = "fc00:0:11::"
[[policy]]
color = 12
endpoint = "2001:db8:e::1"
path.segment_list.segments = "fc00:0:12::"
[[route]]
prefix = "fc00:0:1{0}::/48"
port = "south"
via = "2001:db8:22::2"
[dataplane]
flows = 4096
)",
                     one, other);
}

TEST(Draft, GivesEachBurstTheWholeOfOneFileDuringContinuousReloads) {
  using Paths = std::vector<std::string>;
  const std::array<Paths, 2> whole = {
      Paths{"fc00:0:1::1", "fc00:0:2::1", "fc00:0:11::", "fc00:0:1::1"},
      Paths{"fc00:0:1::2", "fc00:0:2::2", "fc00:0:12::", "fc00:0:1::2"}};
  const std::array files = {rig_config(tangled(false)), rig_config(tangled(true))};
  std::vector<Bytes> frames;
  for (const char* to : {"2001:db8:9::1", "198.51.100.1", "2001:db8:7::1", "2001:db8:5e::1"}) {
    frames.push_back(make_frame({address(to)}));
  }

  Rig rig(tangled(false));
  std::set<Paths> seen;
  std::atomic<unsigned> bursts = 0;
  {
    const std::jthread worker([&](const std::stop_token& stop) {
      const Reclaimer::Reader reader = rig.reclaimer.reader(0);
      reader.go_online();
      for (; !stop.stop_requested(); ++bursts) {
        Paths paths;
        for (const Outcome& outcome : rig.send_all(frames)) paths.push_back(outcome.segments());
        reader.report_quiescent();
        seen.insert(paths);
      }
      reader.go_offline();
    });
    for (std::size_t i = 0; i < 100; ++i) {
      for (const unsigned first = bursts; bursts < first + 2;) std::this_thread::yield();
      const Config& wanted = files.at((i + 1) % 2);
      reconfigure(rig.model, rig.compiler, wanted, {files.at(i % 2), wanted}, kMonday,
                  [](const auto&) {});
    }
  }
  EXPECT_THAT(seen, testing::ElementsAreArray(whole));
  rig.tables.reclaim();
  EXPECT_EQ(rig.reclaimer.waiting(), 0U);
}

TEST(Draft, GivesNoSlotAwayThatTheEditionInForceStillUses) {
  Rig rig;
  const auto slot = rig.tables.reserve(SlotKind::kPolicy);
  rig.tables.begin_draft();
  rig.tables.release(SlotKind::kPolicy, slot.value_or(99));
  rig.tables.reclaim();
  EXPECT_NE(rig.tables.reserve(SlotKind::kPolicy), slot);
  rig.tables.publish_draft();
  EXPECT_EQ(rig.tables.reserve(SlotKind::kPolicy), slot);
}

TEST(Draft, LeavesAStalledWorkerItsEditionAndKeepsFewForIt) {
  Rig rig(tangled(false));
  const Reclaimer::Reader worker = rig.reclaimer.reader(0);
  worker.go_online();
  const Edition& held = rig.tables.in_force();
  const Config empty = rig_config("");
  reconfigure(rig.model, rig.compiler, empty, {rig.config, empty}, kMonday, [](const auto&) {});
  const Target target =
      held.prefixes(Lookup::kSteering, Family::kIpv6).lookup(ipv6_flow().destination);
  ASSERT_EQ(target.kind(), Target::Kind::kPolicy);
  EXPECT_NE(held.timelines()[target.slot()].at(kMonday).path, nullptr);
  EXPECT_FALSE(rig.compiler.is_held_up());

  rig.tables.begin_draft();
  rig.tables.publish_draft();
  EXPECT_TRUE(rig.compiler.is_held_up());
  worker.go_offline();
  rig.compiler.tick(kMonday);
  EXPECT_FALSE(rig.compiler.is_held_up());
}

struct RecordingFilter : PortFilter {
  void assign(Lookup /*table*/, const Prefix& prefix, Target target) override {
    calls.push_back((target == Target{} ? "-" : "+") + to_string(prefix));
  }
  void set_mac(PortIndex /*port*/, const MacAddress& /*mac*/) override {}

  std::vector<std::string> calls;
};

TEST(Draft, TellsTheFiltersOnlyTheDifferenceAndWhatIsNewFirst) {
  RecordingFilter filter;
  Rig rig;
  const auto assign = [&](const char* text, Target target) {
    rig.tables.assign(Lookup::kSteering, prefix(text), target);
  };
  assign("10.0.0.0/8", policy(1));
  assign("10.0.0.1/32", kException);
  assign("12.0.0.0/8", policy(1));
  rig.tables.attach(filter);

  rig.tables.begin_draft();
  for (const char* gone : {"10.0.0.1/32", "10.0.0.0/8", "12.0.0.0/8"}) assign(gone, {});
  assign("12.0.0.0/8", policy(1));
  assign("10.128.0.0/9", policy(1));
  assign("10.128.0.0/9", policy(2));
  assign("10.128.0.1/32", kException);
  EXPECT_THAT(filter.calls, testing::IsEmpty());
  rig.tables.publish_draft();
  EXPECT_THAT(filter.calls, testing::ElementsAre("+10.128.0.1/32", "+10.128.0.0/9", "-10.0.0.0/8",
                                                 "-10.0.0.1/32"));
}

}  // namespace
}  // namespace headway::test
