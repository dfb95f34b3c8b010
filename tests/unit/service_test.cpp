#include "cats_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::Key;

TEST(Weight, IsTheAvailableResourceElseTheCapabilityTimesTheSitesAvailability) {
  const Measure size{Measure::Kind::kCapability, 400};
  const Measure quarter{Measure::Kind::kAvailable, 25, true};
  EXPECT_EQ((Metrics{size, quarter}).weight(), 100);
  EXPECT_EQ((Metrics{size, Measure{Measure::Kind::kAvailable, 25}}).weight(), 25);
  EXPECT_EQ((Metrics{{}, quarter}).weight(), 25);
  EXPECT_EQ((Metrics{size, {}}).weight(), 400);
  EXPECT_EQ((Metrics{size, quarter, 1, 50}).weight(), 50);
  EXPECT_EQ(Metrics{}.weight(), std::nullopt);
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
  report(rig, 'a', amount(40));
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
  EXPECT_THAT(shares(place(rig, 0, kMonday + 9s)),
              ElementsAre(takes(kAlpha, 50), takes(kBeta, 50)));
  EXPECT_THAT(shares(place(rig, 0, kMonday + 10s)), ElementsAre(Key(kAlpha)));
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
  EXPECT_THAT(place(rig, 0, kMonday + 10s, 1), ElementsAre("fc00:0:1::"));
  EXPECT_EQ(rig.counters.events(PacketEvent::kServiceFallback), 1U);
}

TEST(Service, NeverTakesTheHostsOwnAddress) {
  Rig rig(site('a', 1));
  rig.model.kernel_rib.set_entries(prefix(kService), {{.kind = RouteEntry::Kind::kLocal}});
  rig.compile();
  EXPECT_TRUE(rig.send(Flow{address(kService)}).to_linux);
}

TEST(Placement, IsTheSameOnHeadendsThatShareASeed) {
  Rig one(site('a', 1) + site('b', 2));
  Rig other(site('b', 2) + site('a', 1));
  Rig reseeded("[dataplane]\nhash_seed = 1\n" + site('a', 1) + site('b', 2));
  const auto placed = place(one, 0);
  EXPECT_EQ(place(other, 0), placed);
  EXPECT_NE(place(reseeded, 0), placed);
}

TEST(Placement, MovesNoOtherFlowWhenOneOfTenEqualInstancesGoes) {
  const auto behind_ten_egresses = [](int count) {
    std::string config;
    for (int i = 0; i < count; ++i) config += site(static_cast<char>('0' + i), 1);
    return config;
  };
  const auto behind_one = [](int count) {
    std::string ids;
    for (int i = 0; i < count; ++i) ids += fmt::format("\"fc00:0:a:{}::\",", i + 1);
    return site('a', 1, ids);
  };
  const auto behind_two = [&](int count) {
    return behind_one(count) +
           site('b', 2, R"("fc00::1", "fc00::2", "fc00::3", "fc00::4", "fc00::5")") +
           "[[metric]]\nservice = \"::/0\"\negress = \"2001:db8:e::a\"\navailable = 100\n"
           "[[metric]]\nservice = \"::/0\"\negress = \"2001:db8:e::b\"\navailable = 100\n";
  };
  for (const auto& [all, fewer] : {std::pair(behind_ten_egresses(10), behind_ten_egresses(9)),
                                   {behind_one(10), behind_one(9)},
                                   {behind_two(5), behind_two(4)}}) {
    Rig ten(all);
    Rig nine(fewer);
    const auto before = place(ten, 0);
    const auto after = place(nine, 0);
    const auto remaining = shares(after);
    EXPECT_THAT(shares(before),
                testing::AllOf(testing::SizeIs(10), testing::Each(takes(testing::_, 10))));
    for (std::size_t i = 0; i < before.size(); ++i) {
      ASSERT_TRUE(after[i] == before[i] || !remaining.contains(before[i])) << i;
    }
  }
}

TEST(Service, DrainsAnInstanceBeforeItsWindowClosesUnlessAllAreDraining) {
  const auto window = [](Duration duration) {
    return fmt::format("schedule = {{ start = {}, duration = {} }}", to_unix_time(kMonday),
                       to_seconds(duration));
  };
  Rig rig("[cats]\ndrain = \"30s\"\n" + site('a', 1, "", window(100s)) +
          site('b', 2, "", window(110s)));
  const auto running = place(rig, 0, kMonday + 69s);
  EXPECT_THAT(shares(running), ElementsAre(takes(kAlpha, 50), takes(kBeta, 50)));
  EXPECT_THAT(shares(place(rig, 10'000, kMonday + 70s)), ElementsAre(Key(kBeta)));
  EXPECT_THAT(shares(place(rig, 20'000, kMonday + 80s)),
              ElementsAre(takes(kAlpha, 50), takes(kBeta, 50)));
  EXPECT_EQ(place(rig, 0, kMonday + 99s), running);
  EXPECT_THAT(shares(place(rig, 0, kMonday + 100s)), ElementsAre(Key(kBeta)));
}

TEST(Service, DoesNotDrainAnInstanceThatAnotherPathTakesOverEvenOutsideTheStretch) {
  Rig rig("[cats]\ndrain = 30\n" + site('b', 2) +
          site('a', 1, "", "schedule = { start = 0, duration = 50, every = 200 }") +
          fmt::format(R"(
            [[policy.path]]
            schedule = {{ start = 50, duration = 50, every = 200 }}
            segment_list = {{ segments = ["fc00:0:1::", "fc00:0:a::"] }}
            service = {{ cs_id = "{}" }})",
                      kService));
  for (const Instant cycle : {kMonday, kMonday + 200'000'000s}) {
    EXPECT_EQ(shares(place(rig, 0, cycle + 40s, 100)).size(), 2U);
    EXPECT_THAT(shares(place(rig, 100, cycle + 70s, 100)), ElementsAre(Key(kBeta)));
  }
}

TEST(Service, ThatSaysSoDropsWhenItHasNoInstance) {
  Rig rig(fmt::format(R"([[service]]
    cs_id = "{0}"
    no_instance = "drop"
    [[route]]
    prefix = "{0}"
    port = "north"
    via = "2001:db8:21::2")",
                      kService));
  EXPECT_FALSE(rig.send(Flow{address(kService)}).port);
  EXPECT_EQ(rig.counters.drops(Drop::kServiceUnavailable), 1U);
}

constexpr const char* kByPort = R"(
[[service]]
cs_id = 7
prefixes = ["198.51.100.0/25", "2001:db8:5e::/64"]
protocol = "udp"
ports = [53, "8000-8010"]
instance = [{ csci_id = 1, sid = "fc00:0:a:1::" }, { csci_id = 2, sid = "fc00:0:a:bad::" },
            { csci_id = 2, egress = "2001:db8:e::a", sid = "fc00:0:a:2::" }]
[[service]]
prefixes = "198.51.100.0/24"
protocol = "udp"
instance = { egress = "2001:db8:e::b", sid = "fc00:0:2:b::" }
[[policy]]
color = 100
endpoint = "2001:db8:e::a"
path = { segment_list = { segments = "fc00:0:1::" }, service = { cs_id = 7, csci_ids = [1, 2, 3] } }
)";

TEST(ServiceMapping, LeadsPrefixesAndPortsToACsIdAndCsciIdsToSids) {
  Rig rig(kByPort);
  const auto outcomes = [&](const char* destination, std::uint16_t port,
                            std::uint8_t protocol = 17) {
    std::set<std::string> seen;
    for (std::uint16_t i = 0; i < 40; ++i) {
      seen.insert(rig.send(Flow{.destination = address(destination),
                                .source_port = i,
                                .protocol = protocol,
                                .destination_port = port})
                      .segments());
    }
    return joined(seen, ", ");
  };
  const std::string mapped = "fc00:0:1:: fc00:0:a:1::, fc00:0:1:: fc00:0:a:2::";
  EXPECT_EQ(outcomes("198.51.100.9", 53), mapped);
  EXPECT_EQ(outcomes("2001:db8:5e::9", 8010), mapped);
  EXPECT_EQ(outcomes("2001:db8:5e::9", 8011), "");
  EXPECT_EQ(outcomes("198.51.100.9", 8011), "fc00:0:2:b::") << "the shorter prefix's service";
  EXPECT_EQ(outcomes("198.51.100.9", 53, 6), "");
  EXPECT_EQ(rig.counters.events(PacketEvent::kServiceFallback), 0U);

  rig.model.kernel_rib.set_entries(prefix("198.51.100.9"), {{.kind = RouteEntry::Kind::kLocal}});
  rig.compile();
  EXPECT_EQ(outcomes("198.51.100.9", 53), "");
  EXPECT_EQ(outcomes("198.51.100.8", 53), mapped);
  rig.model.kernel_rib.set_entries(prefix("198.51.100.9"), {});
  rig.compile();
  EXPECT_EQ(outcomes("198.51.100.9", 53), mapped);
}

// The hashes of these two addresses are equal, and so are those of their instances.
TEST(Service, HasTagsThatNoOtherServiceHasEvenIfTheirHashesCollide) {
  std::string file = "[[policy]]\ncolor = 1\nendpoint = '2001:db8:e::a'\n";
  for (const auto* cs_id : {"2001:db8:5e::aef5", "2001:db8:5e::efb6"}) {
    file += fmt::format(
        "[[policy.path]]\nsegment_list = {{ segments = 'fc00:0:1::' }}\n"
        "service = {{ cs_id = '{}' }}\n",
        cs_id);
  }
  const Rig rig(file);
  const auto& services = rig.compiler.vrf(kDefaultTable).services().services();
  ASSERT_EQ(services.size(), 2U);
  const Service& one = *services.begin()->second.service;
  const Service& other = *services.rbegin()->second.service;
  ASSERT_EQ(one.key, other.key);
  EXPECT_NE(one.tag, other.tag);
  EXPECT_NE(one.by_tag.at(0).tag, other.by_tag.at(0).tag);
}

}  // namespace
}  // namespace headway::test
