#include <gmock/gmock.h>

#include "support/rig.hpp"

namespace headway::test {
namespace {

using testing::DoubleNear;
using testing::ElementsAre;
using testing::Key;
using testing::Pair;

constexpr std::uint16_t kFlows = 10'000;
constexpr const char* kService = "2001:db8:5e::1";
constexpr const char* kAlpha = "fc00:0:1:: fc00:0:a::";
constexpr const char* kBeta = "fc00:0:2:: fc00:0:b::";

std::string site(char letter, int transit, std::string_view csci_ids = "",
                 std::string_view extra = "") {
  return fmt::format(R"(
[[policy]]
color = 100
endpoint = "2001:db8:e::{0}"
[[policy.path]]
segment_list = [{{ segments = ["fc00:0:{1}::", "fc00:0:{0}::"] }}]
service = [{{ cs_id = "{2}", csci_ids = [{3}] }}]
{4}
)",
                     letter, transit, kService, csci_ids, extra);
}

void report(Rig& rig, char letter, const ComputeMetrics& metrics, const char* route = kService) {
  rig.model.metrics.set(prefix(route),
                        {address(fmt::format("2001:db8:e::{}", letter)), {}, metrics});
  rig.compile();
}

ComputeMetrics amount(std::uint32_t value) { return {{}, {{value, false}}}; }

/// The segments that each of some flows takes.
std::vector<std::string> place(Rig& rig, std::uint16_t first_port, Instant now = kMonday,
                               std::uint16_t flows = kFlows) {
  std::vector<std::string> placed;
  placed.reserve(flows);
  for (std::uint16_t i = 0; i < flows; ++i) {
    placed.push_back(
        rig.send(Flow{address(kService), static_cast<std::uint16_t>(first_port + i)}, now)
            .segments());
  }
  return placed;
}

std::map<std::string, double> shares(const std::vector<std::string>& placed) {
  std::map<std::string, double> percent;
  for (const std::string& segments : placed) {
    percent[segments] += 100.0 / static_cast<double>(placed.size());
  }
  return percent;
}

auto takes(const std::string& segments, double percent) {
  return Pair(segments, DoubleNear(percent, 2));
}

TEST(Weight, IsTheAvailableResourceElseTheCapability) {
  EXPECT_EQ((ComputeMetrics{400, {{25, true}}}).weight(), 100);
  EXPECT_EQ((ComputeMetrics{400, {{25, false}}}).weight(), 25);
  EXPECT_EQ((ComputeMetrics{{}, {{25, true}}}).weight(), 25);
  EXPECT_EQ((ComputeMetrics{400, {}}).weight(), 400);
  EXPECT_EQ(ComputeMetrics{}.weight(), std::nullopt);
}

TEST(Service, SharesNewFlowsByWeight) {
  Rig rig(site('a', 1) + site('b', 2));
  EXPECT_THAT(shares(place(rig, 0)), ElementsAre(takes(kAlpha, 50), takes(kBeta, 50)));
  report(rig, 'a', amount(0));
  EXPECT_THAT(shares(place(rig, 10'000)), ElementsAre(Key(kAlpha))) << "only alpha has metrics";
  report(rig, 'b', amount(0));
  EXPECT_THAT(shares(place(rig, 20'000)), ElementsAre(takes(kAlpha, 50), takes(kBeta, 50)));
  report(rig, 'b', amount(10));
  EXPECT_THAT(shares(place(rig, 30'000)), ElementsAre(Key(kBeta)));
  report(rig, 'a', {100, {{40, true}}});
  EXPECT_THAT(shares(place(rig, 40'000)), ElementsAre(takes(kAlpha, 80), takes(kBeta, 20)));
}

TEST(Service, TakesMetricsFromTheLongestRouteOfEachEgress) {
  Rig rig(site('a', 1) + site('b', 2));
  report(rig, 'a', amount(900), "2001:db8:5e::/48");
  report(rig, 'b', amount(10), "2001:db8:5e::/48");
  report(rig, 'a', amount(30));
  report(rig, 'b', amount(900), "2001:db8:5e::2");
  EXPECT_THAT(shares(place(rig, 0)), ElementsAre(takes(kAlpha, 75), takes(kBeta, 25)));
}

TEST(Service, AppendsEachInstancesSidAndDividesItsEgressWeight) {
  Rig rig(site('a', 1, R"("fc00:0:a:1::", "fc00:0:a::", 7)") + site('b', 2, "9"));
  report(rig, 'a', amount(50));
  report(rig, 'b', amount(50));
  EXPECT_THAT(shares(place(rig, 0)),
              ElementsAre(takes(kAlpha, 25), takes(std::string(kAlpha) + " fc00:0:a:1::", 25),
                          takes(kBeta, 50)));
}

TEST(Service, WithAnAppendedSidIsEncapsulatedAsIfTheListEndedInIt) {
  Rig appended(site('a', 1, R"("fc00:0:a:1::")"));
  Rig listed(R"(
[[steer]]
prefix = "2001:db8:5e::1"
color = 1
endpoint = "::1"
[[policy]]
color = 1
endpoint = "::1"
path = [{ segment_list = [{ segments = ["fc00:0:1::", "fc00:0:a::", "fc00:0:a:1::"] }] }]
)");
  EXPECT_EQ(to_hex(appended.send(Flow{address(kService)}).frame),
            to_hex(listed.send(Flow{address(kService)}).frame));
}

TEST(Service, GivesNothingToAnInstanceOutsideItsWindow) {
  Rig rig(site('a', 1) +
          site('b', 2, "", "schedule = [{ start = 2027-01-04T08:00:00Z, duration = 10 }]"));
  EXPECT_THAT(shares(place(rig, 0, kMonday + 9)), ElementsAre(takes(kAlpha, 50), takes(kBeta, 50)));
  EXPECT_THAT(shares(place(rig, 0, kMonday + 10)), ElementsAre(Key(kAlpha)));
}

TEST(Service, ComesBeforeSteeringAndFallsBackToIt) {
  Rig rig(site('b', 2, "", "schedule = [{ start = 2027-01-04T08:00:00Z, duration = 10 }]") + R"(
[[steer]]
prefix = "2001:db8:5e::1"
color = 1
endpoint = "::1"
[[policy]]
color = 1
endpoint = "::1"
path = [{ segment_list = [{ segments = ["fc00:0:1::"] }] }]
)");
  EXPECT_THAT(place(rig, 0, kMonday, 1), ElementsAre(kBeta));
  EXPECT_THAT(place(rig, 0, kMonday + 10, 1), ElementsAre("fc00:0:1::"));
  EXPECT_EQ(rig.counters.events(Event::kServiceFallback), 1U);
}

TEST(Service, NeverTakesTheHostsOwnAddress) {
  Rig rig(site('a', 1));
  rig.model.network.set_entries(prefix(kService), {{.kind = RouteEntry::Kind::kLocal}});
  rig.compile();
  EXPECT_TRUE(rig.send(Flow{address(kService)}).to_linux);
}

TEST(Affinity, HoldsThroughAMetricChangeUntilTheFlowIdlesOut) {
  Rig rig(site('a', 1) + site('b', 2));
  const auto before = place(rig, 0);
  report(rig, 'b', amount(1));
  EXPECT_EQ(place(rig, 0, kMonday + 59), before);
  EXPECT_EQ(place(rig, 0, kMonday + 118), before);
  EXPECT_THAT(shares(place(rig, 0, kMonday + 178)), ElementsAre(Key(kBeta)));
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
  EXPECT_EQ(send(0x02, kMonday + 1), kAlpha) << "a repeated SYN";
  EXPECT_EQ(send(0x11, kMonday + 600), kAlpha);
  EXPECT_EQ(send(0x10, kMonday + 601), kAlpha);
  EXPECT_EQ(send(0x02, kMonday + 602), kBeta);
}

TEST(Affinity, KeepsEstablishedFlowsWhenTheTableIsFull) {
  Rig rig("[dataplane]\nflows = 256\n" + site('a', 1) + site('b', 2));
  const auto established = place(rig, 0, kMonday, 50);
  report(rig, 'b', amount(1));
  EXPECT_THAT(shares(place(rig, 100)), ElementsAre(Key(kBeta)));
  EXPECT_EQ(rig.counters.events(Event::kFlowTableFull), kFlows - (256U - 50));
  EXPECT_EQ(place(rig, 0, kMonday, 50), established);
}

TEST(Placement, IsTheSameOnHeadendsThatShareASeed) {
  Rig one(site('a', 1) + site('b', 2));
  Rig other(site('b', 2) + site('a', 1));
  Rig reseeded("[dataplane]\nhash_seed = 1\n" + site('a', 1) + site('b', 2));
  const auto placed = place(one, 0);
  EXPECT_EQ(place(other, 0), placed);
  EXPECT_NE(place(reseeded, 0), placed);
}

}  // namespace
}  // namespace headway::test
