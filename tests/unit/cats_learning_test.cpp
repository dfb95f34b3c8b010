// From UPDATEs to where flows go: instances from routes, shared resources and sites.
#include <random>

#include "bgp/rib/importer.hpp"
#include "bgp_fixture.hpp"
#include "cats_fixture.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::Key;

constexpr const char* kOtherService = "2001:db8:5e::2";

std::string available(std::uint32_t value, std::uint32_t resource = 0) {
  return fmt::format("0006 09 00 {:08x} {:08x}", value, resource);
}
std::string tie(int site) { return fmt::format("0002 05 80 {:04x} 0000", site); }
std::string availability(int site, int percent) {
  return fmt::format("0002 05 00 {:04x} {:04x}", site, percent);
}

std::string color_100() { return "c0 10 08 030b 0000 00000064"; }
std::string service_sid_of(const char* text) {
  return tlv("c0 28", 1,
             tlv("05", 2, "00" + tlv("01", 2, "00" + to_hex(sid(text).octets) + "00 0012 00")));
}

/// A headend that has a peer with ADD-PATH. Each egress's paths have its letter as their
/// identifier.
class Learner {
 public:
  explicit Learner(std::string_view config = "") : rig(config) {
    session.context.agreed.add_path_receive = bgp::all_families();
  }

  void announce(const bgp::Nlri& nlri, char egress, std::string_view metadata,
                std::string_view more = "", int path_id = 0) {
    const std::string next_hop = to_hex(address(fmt::format("2001:db8:e::{}", egress)).bytes());
    receive(tlv("90 0e", 2,
                fmt::format("{} 10 {} 00 {}", family(nlri), next_hop,
                            route(nlri, path_id != 0 ? path_id : egress))) +
            kOriginAndPath + tlv("80 2a", 1, metadata) + std::string(more));
  }
  void withdraw(const bgp::Nlri& nlri, char egress) {
    receive(tlv("80 0f", 1, family(nlri) + route(nlri, egress)));
  }
  void lose_peer() {
    stale_routes_.peer_down(session.context, false, {});
    receive("");
  }

  /// Of new flows.
  std::map<std::string, double> shares_of(const char* service = kService, Duration after = 0s) {
    time_ += 100s;
    return shares(place(rig, 0, kMonday + time_ + after, kFlows, service));
  }

  Rig rig;
  TestSession session;

 private:
  static std::string family(const bgp::Nlri& nlri) {
    return fmt::format("{:04x} {:02x}", info(family_of(nlri)).afi(),
                       info(family_of(nlri)).safi_in({}));
  }
  static std::string route(const bgp::Nlri& nlri, int path_id) {
    return fmt::format("{:08x} {}", path_id, to_hex(encode_nlri(nlri)));
  }

  void receive(std::string_view attributes) {
    EXPECT_TRUE(importer_.import(session.context, session.decode(attributes).value(), kMonday));
    while (stale_routes_.step(kMonday)) continue;
    rig.compile();
  }

  bgp::Rib rib_{[this](const bgp::Nlri& nlri, std::span<const bgp::RibEntry> entries) {
    bgp::handler_of(nlri).install(nlri, entries, rig.model);
  }};
  bgp::StaleRoutes stale_routes_{rib_, {}};
  bgp::Importer importer_{rib_, stale_routes_, rig.model};
  Duration time_{};
};

auto split(double alpha) { return ElementsAre(takes(kAlpha, alpha), takes(kBeta, 100 - alpha)); }

/// Both services lie behind alpha and beta. Beta has 100 free for each.
std::unique_ptr<Learner> two_sites() {
  const std::string both =
      fmt::format("[[service]]\ncs_id = \"{}\"\n", kOtherService) +
      R"(instance = [{ egress = "2001:db8:e::a", color = 100 }, { egress = "2001:db8:e::b", color = 100 }])";
  auto headend = std::make_unique<Learner>("[cats]\nmetrics_prefix = \"2001:db8:ffff::/48\"\n" +
                                           both + site('a', 1) + site('b', 2));
  for (const auto* service : {kService, kOtherService}) {
    headend->announce(prefix(service), 'b', available(100));
  }
  return headend;
}

TEST(RouteInstances, ComeFromEachPathWithASidOrAColor) {
  for (const auto& [service, route] :
       {std::pair(kService, kService), {"198.51.100.1", "198.51.100.0/24"}}) {
    Learner headend(R"([[policy]]
      color = 100
      endpoint = "2001:db8:e::b"
      path = { schedule = { start = 2027-01-04T08:00:00Z, duration = "1h" }, segment_list = { segments = "fc00:0:2::" } })");
    headend.announce(prefix(route), 'a', available(10), service_sid_of("fc00:0:1:a1::"));
    headend.announce(prefix(route), 'a', available(20), service_sid_of("fc00:0:1:a2::"), 2);
    headend.announce(prefix(route), 'b', available(70),
                     color_100() + service_sid_of("fc00:0:2:b::"));
    headend.announce(prefix(route), 'c', available(900));
    EXPECT_THAT(headend.shares_of(service),
                ElementsAre(takes("fc00:0:1:a1::", 10), takes("fc00:0:1:a2::", 20),
                            takes("fc00:0:2:: fc00:0:2:b::", 70)));
    EXPECT_THAT(headend.shares_of(service, 1h),
                ElementsAre(takes("fc00:0:1:a1::", 33.3), takes("fc00:0:1:a2::", 66.7)));

    headend.rig.model.kernel_rib.set_entries(prefix("fc00:0:1::/48"), {});
    headend.rig.model.policies.erase({100, address("2001:db8:e::b")}, Origin::kConfig, 1);
    headend.rig.compile();
    EXPECT_THAT(headend.shares_of(service), ElementsAre(Key("fc00:0:2:b::")));
    headend.lose_peer();
    EXPECT_TRUE(headend.rig.compiler.vrf(kDefaultTable).services().services().empty());
    EXPECT_EQ(headend.rig.fib.reserve(SlotKind::kService), 0U);
  }
}

TEST(RouteInstances, AServiceComesBeforeItsRoutesPolicyWhileThatCarriesOtherTraffic) {
  Learner headend(R"(
[[steer]]
prefix = "2001:db8:9::/48"
color = 100
endpoint = "2001:db8:e::a"
[[policy]]
color = 100
endpoint = "2001:db8:e::a"
path = [{ segment_list = [{ segments = ["fc00:0:1::", "fc00:0:a::"] }] }])");
  const Prefix route = prefix("2001:db8:5e::/48");
  headend.announce(route, 'a', available(1), color_100());
  headend.announce(route, 'b', available(1), service_sid_of("fc00:0:2:b::"));
  EXPECT_EQ(headend.rig.send(ipv6_flow()).segments(), kAlpha);
  EXPECT_THAT(headend.shares_of(), ElementsAre(Key(kAlpha), Key("fc00:0:2:b::")));
}

TEST(RouteInstances, AtAPrefixGiveWayToALongerRoute) {
  Learner headend;
  headend.announce(prefix("2001:db8:5e::/48"), 'a', available(1), service_sid_of("fc00:0:1:a::"));
  headend.rig.model.kernel_rib.set_entries(prefix(kService), {{.kind = RouteEntry::Kind::kLocal}});
  headend.rig.compile();
  EXPECT_TRUE(headend.rig.send(Flow{address(kService)}).to_linux);
  EXPECT_EQ(headend.rig.send(Flow{address(kOtherService)}).segments(), "fc00:0:1:a::");
}

TEST(Metrics, WithAServiceSidAreThatInstancesAloneAndTheOthersShareTheEgresss) {
  Learner headend(site('a', 1, R"("fc00:0:a:1::", "fc00:0:a:2::", "fc00:0:a:3::")") + site('b', 2));
  headend.announce(prefix(kService), 'a', available(20), color_100());
  headend.announce(prefix(kService), 'a', available(30), service_sid_of("fc00:0:a:3::"), 2);
  headend.announce(prefix(kService), 'b', available(50), service_sid_of("fc00:0:b::"));
  const std::string alpha = kAlpha;
  EXPECT_THAT(headend.shares_of(),
              ElementsAre(takes(alpha + " fc00:0:a:1::", 10), takes(alpha + " fc00:0:a:2::", 10),
                          takes(alpha + " fc00:0:a:3::", 30), takes(kBeta, 50)));
}

TEST(Metrics, ScopedToAForeignAsWithdrawTheirRoute) {
  const auto headend = two_sites();
  headend->session.local.domain_asns = {65001};
  for (const auto& [scope, is_taken] : {std::pair(65000, true), {65002, false}, {65001, true}}) {
    headend->announce(prefix(kService), 'a',
                      available(100) + fmt::format("0007 05 00 {:08x}", scope));
    EXPECT_EQ(headend->shares_of().contains(kAlpha), is_taken);
  }
}

TEST(Sharing, ReRatesEveryTiedServiceThroughEachCarrier) {
  const auto headend = two_sites();
  for (const auto* service : {kService, kOtherService}) {
    headend->announce(prefix(service), 'a', available(100, 9));
  }
  const std::vector<std::tuple<bgp::Nlri, std::string, double>> carriers = {
      {prefix(kOtherService), available(300, 9), 75},
      {prefix("2001:db8:ffff::1"), available(25, 9), 20},
      {ResourceId{Family::kIpv6, 1, 9}, available(900, 5), 90},
      {prefix(kService), available(100, 9), 50},
      {ResourceId{Family::kIpv4, 1, 8}, available(1, 9), 50},
  };
  for (const auto& [nlri, metadata, alpha] : carriers) {
    headend->announce(nlri, 'a', metadata);
    EXPECT_THAT(headend->shares_of(), split(alpha));
    EXPECT_THAT(headend->shares_of(kOtherService), split(alpha));
  }
  headend->announce(ResourceId{Family::kIpv6, 1, 9}, 'c', available(1));
  EXPECT_THAT(headend->shares_of(), split(50)) << "another egress's resource 9";
}

TEST(Sharing, KeepsTheLatestValueWhileAnyServiceIsTied) {
  const auto headend = two_sites();
  const std::string capability = "0005 09 00 00000064 00000009";
  headend->announce(prefix(kService), 'a', capability);
  headend->announce(prefix(kOtherService), 'a', available(300, 9));
  headend->withdraw(prefix(kOtherService), 'a');
  EXPECT_THAT(headend->shares_of(), split(75));
  headend->withdraw(prefix(kService), 'a');
  headend->announce(prefix(kService), 'a', capability);
  EXPECT_THAT(headend->shares_of(), split(50));
}

TEST(Sharing, NeverForwardsToTheMetricsPrefix) {
  const auto headend = two_sites();
  headend->announce(prefix("2001:db8:ffff::1"), 'a', available(1, 9), color_100());
  EXPECT_FALSE(headend->rig.send(Flow{address("2001:db8:ffff::1")}).port);
}

TEST(Site, IsReRatedByOneUpdateAndLosesItsFlowsOnlyWhenItIsDown) {
  const auto headend = two_sites();
  for (const auto* service : {kService, kOtherService}) {
    headend->announce(prefix(service), 'a', tie(7) + available(100));
  }
  const auto running = place(headend->rig, 20'000);
  const Prefix loopback = prefix("2001:db8:e::a");
  headend->announce(loopback, 'a', availability(7, 25));
  headend->announce(loopback, 'a', availability(8, 0));
  EXPECT_EQ(place(headend->rig, 20'000), running);
  headend->announce(loopback, 'a', availability(7, 0));
  EXPECT_THAT(shares(place(headend->rig, 20'000)), ElementsAre(Key(kBeta)));

  // The loopback route may have another of the router's addresses as its next hop.
  headend->withdraw(loopback, 'a');
  headend->announce(prefix("2001:db8:e::f"), 'f', availability(7, 25));
  EXPECT_THAT(headend->shares_of(), split(20));
  EXPECT_THAT(headend->shares_of(kOtherService), split(20));
  headend->announce(prefix("2001:db8:e::d"), 'd', availability(7, 100), "80 09 04 c0000207");
  EXPECT_THAT(headend->shares_of(), split(20)) << "another router's site 7";
}

TEST(Learning, InAnyOrderPlacesEveryNewFlowAlike) {
  using Step = std::function<void(Learner&)>;
  const auto path_to = [](char letter, const char* first_sid) -> Step {
    return [=](Learner& headend) {
      headend.rig.model.policies.set({100, address(fmt::format("2001:db8:e::{}", letter))},
                                     make_candidate(1, {.lists = {{1, {sid(first_sid)}}},
                                                        .services = {{address(kService), {}}}}));
      headend.rig.compile();
    };
  };
  std::vector<Step> steps = {
      path_to('a', "fc00:0:1::a"),
      path_to('b', "fc00:0:2::b"),
      [](Learner& h) {
        h.announce(prefix(kService), 'a', tie(7) + "0005 09 00 000003e8 00000009");
      },
      [](Learner& h) { h.announce(prefix(kService), 'b', available(300), color_100()); },
      [](Learner& h) {
        h.announce(prefix(kService), 'c', available(210), service_sid_of("fc00:0:1:c::"));
      },
      [](Learner& h) { h.announce(ResourceId{Family::kIpv6, 7, 9}, 'a', "0006 05 80 00000062"); },
      [](Learner& h) { h.announce(prefix("2001:db8:e::a"), 'a', availability(7, 50)); },
  };
  std::mt19937 random(static_cast<unsigned>(steps.size()));
  std::vector<std::string> first;
  for (int round = 0; round < 25; ++round) {
    Learner headend;
    for (const Step& step : steps) step(headend);
    const auto placed = place(headend.rig, 0);
    if (round == 0) first = placed;
    ASSERT_TRUE(placed == first) << round;
    std::ranges::shuffle(steps, random);
  }
  EXPECT_THAT(shares(first), ElementsAre(takes("fc00:0:1::a", 49), takes("fc00:0:1:c::", 21),
                                         takes("fc00:0:2::b", 30)));
}

TEST(RouteInstances, KeepTheirFlowsWhenTheyComeToBeKnownInAnotherWay) {
  Learner headend;
  const auto set_policy = [&](char letter, const char* first_sid, bool names_service) {
    CandidatePath path{.lists = {{1, {sid(first_sid), sid(fmt::format("fc00:0:{}::", letter))}}}};
    if (names_service) path.services = {{address(kService), {}}};
    headend.rig.model.policies.set({100, address(fmt::format("2001:db8:e::{}", letter))},
                                   make_candidate(1, path));
    headend.rig.compile();
  };
  set_policy('a', "fc00:0:1::", false);
  set_policy('b', "fc00:0:2::", false);
  headend.announce(prefix(kService), 'a', available(1), color_100());
  headend.announce(prefix(kService), 'b', available(1), color_100() + service_sid_of("fc00:0:b::"));
  const auto running = place(headend.rig, 0);
  headend.announce(prefix(kService), 'a', available(50),
                   "c0 10 10 030b 0000 00000064 030b 0000 000000c8");
  EXPECT_TRUE(place(headend.rig, 0) == running);
  for (const bool named : {true, false}) {
    set_policy('a', "fc00:0:1::", named);
    set_policy('b', "fc00:0:2::", named);
    EXPECT_TRUE(place(headend.rig, 0) == running);
  }
}

TEST(RouteInstances, WithOneSidShareTheColorsOfAllTheirRoutes) {
  Learner headend(R"([[policy]]
    color = 10
    endpoint = "2001:db8:e::a"
    path = { segment_list = { segments = "fc00:0:1::" } })");
  headend.announce(prefix(kService), 'a', available(1), color_100() + service_sid_of("fc00:0:a::"),
                   1);
  headend.announce(prefix(kService), 'a', available(1),
                   "c0 10 08 030b 0000 0000000a" + service_sid_of("fc00:0:a::"), 2);
  EXPECT_THAT(headend.shares_of(), ElementsAre(Key(kAlpha)));
}

TEST(RouteInstances, GiveWayToTheOperatorAndHideNothingWhileTheyLeadNowhere) {
  const std::string to_beta = R"(endpoint = "2001:db8:e::b"
    color = 100
    [[policy]]
    color = 100
    endpoint = "2001:db8:e::b"
    path = { segment_list = { segments = ["fc00:0:2::", "fc00:0:b::"] } })";
  const std::vector<std::pair<std::string, std::string>> cases = {
      {"[[steer]]\nprefix = \"2001:db8:5e::1\"\n" + to_beta, service_sid_of("fc00:0:1::")},
      {"[[steer]]\nprefix = \"2001:db8:5e::/48\"\n" + to_beta, color_100()},
      {"[[service]]\nprefixes = \"2001:db8:5e::/48\"\n[[service.instance]]\negress" +
           to_beta.substr(to_beta.find(" =")),
       service_sid_of("fc00:0:1::")},
  };
  for (const auto& [config, route] : cases) {
    Learner headend(config);
    headend.announce(prefix(kService), 'a', available(1), route);
    EXPECT_THAT(headend.shares_of(), ElementsAre(Key(kBeta))) << config;
  }
}

TEST(Site, OfOneEgressIsNotAnothersThoughOneSpeakerPlaysBoth) {
  const auto headend = two_sites();
  for (const char egress : {'b', 'a'}) {
    headend->announce(prefix(kService), egress,
                      availability(1, egress == 'a' ? 0 : 100) + available(1));
  }
  EXPECT_THAT(headend->shares_of(), ElementsAre(Key(kBeta)));
  headend->announce(prefix("2001:db8:e::a"), 'a', availability(1, 0));
  headend->withdraw(prefix(kService), 'a');
  EXPECT_THAT(headend->shares_of(), ElementsAre(Key(kBeta)));
}

TEST(Site, IsUpAgainWhenTheOperatorDeletesWhatTookItDown) {
  const auto headend = two_sites();
  headend->announce(prefix(kService), 'a', tie(7) + available(100));
  const Report down =
      std::make_shared<const MetricReport>(MetricReport{{address("2001:db8:e::a"), {}, {}},
                                                        {.site_availability = {{7, 0}}},
                                                        {Origin::kSocket, {}, kEpoch},
                                                        {}});
  for (const auto& reports : {std::vector{down}, {}}) {
    headend->rig.model.vrf(kDefaultTable)
        .metrics.set(ResourceId{Family::kIpv6, 7, 0}, Origin::kSocket, reports);
    headend->rig.compile();
    EXPECT_EQ(headend->shares_of().contains(kAlpha), reports.empty());
  }
}

}  // namespace
}  // namespace headway::test
