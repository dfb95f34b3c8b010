// Changes that take effect together. `scripts/sanitize thread` runs this under ThreadSanitizer.
#include <gmock/gmock.h>

#include <random>
#include <thread>

#include "daemon/reconfigure.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

constexpr FibResult kException(FibResult::Kind::kPlain);
constexpr FibResult kTaken(FibResult::Kind::kPolicy, 1);

/// Between the two, the colors trade their paths and their prefixes, the CS-ID is renumbered, and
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

TEST(Transaction, GivesEachBurstTheWholeOfOneFileDuringContinuousReloads) {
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
      const Rcu::Reader reader = rig.rcu.reader(0);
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
      reconfigure(rig.model, rig.compiler, wanted, Difference::between(files.at(i % 2), wanted),
                  kMonday, [](const auto&) {});
    }
  }
  EXPECT_THAT(seen, testing::ElementsAreArray(whole));
  rig.fib.reclaim();
  EXPECT_EQ(rig.rcu.waiting(), 0U);
}

TEST(Transaction, GivesNoSlotAwayThatTheEditionInForceStillUses) {
  Rig rig;
  const auto slot = rig.fib.reserve(SlotKind::kPolicy);
  rig.fib.begin_transaction();
  rig.fib.release(SlotKind::kPolicy, slot.value_or(99));
  rig.fib.reclaim();
  EXPECT_NE(rig.fib.reserve(SlotKind::kPolicy), slot);
  rig.fib.commit_transaction();
  EXPECT_EQ(rig.fib.reserve(SlotKind::kPolicy), slot);
}

TEST(Transaction, LeavesAStalledWorkerItsEditionAndAllowsNoOtherMeanwhile) {
  Rig rig(tangled(false));
  const Rcu::Reader worker = rig.rcu.reader(0);
  worker.go_online();
  const Generation& held = rig.fib.in_force();
  const Config empty = rig_config("");
  reconfigure(rig.model, rig.compiler, empty, Difference::between(rig.config, empty), kMonday,
              [](const auto&) {});
  const FibResult result = held.prefixes(kDefaultTable, TableKind::kSteering, Family::kIpv6)
                               .lookup(ipv6_flow().destination);
  ASSERT_EQ(result.kind(), FibResult::Kind::kPolicy);
  EXPECT_NE(held.timelines()[result.slot()].at(kMonday).path, nullptr);
  EXPECT_FALSE(rig.compiler.is_held_up());
  EXPECT_FALSE(rig.compiler.can_begin_transaction());
  worker.go_offline();
  EXPECT_TRUE(rig.compiler.can_begin_transaction());
}

/// Decides as the XDP program does.
struct ModelFilter : PortFilter {
  void assign(TableId /*id*/, TableKind table, const Prefix& prefix, FibResult result) override {
    EXPECT_NE(std::exchange(entries[table][prefix], result), result);
    for (const IpAddress& each : always_diverted) EXPECT_TRUE(diverts(each)) << to_string(each);
  }
  void set_mac(PortIndex /*port*/, const MacAddress& /*mac*/) override {}

  bool diverts(const IpAddress& destination) {
    return std::ranges::any_of(entries, [&](auto& table) {
      for (std::uint8_t length = 11; length >= 8; --length) {
        const FibResult match = table.second[Prefix::covering(destination, length)];
        if (match != FibResult{}) return match != kException;
      }
      return false;
    });
  }

  std::map<TableKind, std::map<Prefix, FibResult>> entries;
  std::vector<IpAddress> always_diverted;
};

TEST(Transaction, TellsAFilterOnlyTheDifferenceAndNeverHasItPassWhatBothEditionsTake) {
  std::vector<IpAddress> addresses;
  std::set<Prefix> prefixes;
  for (int second = 0; second < 256; second += 32) {
    addresses.push_back(address(fmt::format("10.{}.0.1", second)));
    for (std::uint8_t length = 8; length <= 11; ++length) {
      prefixes.insert(Prefix::covering(addresses.back(), length));
    }
  }
  ModelFilter filter;
  Rig rig;
  rig.fib.attach(filter);
  std::minstd_rand random(7);
  for (int round = 0; round < 200; ++round) {
    ModelFilter wanted;
    rig.fib.begin_transaction();
    for (const Prefix& each : prefixes) {
      const FibResult steered =
          std::array{FibResult{}, FibResult{}, kException, kTaken}.at(random() % 4);
      const FibResult served = random() % 8 == 0 ? kTaken : FibResult{};
      for (const auto& [table, result] :
           {std::pair(TableKind::kSteering, steered), std::pair(TableKind::kServices, served)}) {
        rig.fib.assign(kDefaultTable, table, each, {});
        rig.fib.assign(kDefaultTable, table, each, wanted.entries[table][each] = result);
      }
    }
    filter.always_diverted = addresses;
    std::erase_if(filter.always_diverted,
                  [&](const auto& each) { return !filter.diverts(each) || !wanted.diverts(each); });
    rig.fib.commit_transaction();
    for (const IpAddress& each : addresses) ASSERT_EQ(filter.diverts(each), wanted.diverts(each));
  }
}

}  // namespace
}  // namespace headway::test
