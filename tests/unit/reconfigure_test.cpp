#include "daemon/reconfigure.hpp"

#include <gmock/gmock.h>

#include <random>

#include "predict/switch_monitor.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

/// A few tables of each kind, from so few choices that two files overlap in every way.
struct RandomFile {
  explicit RandomFile(std::minstd_rand& random) {
    const auto pick = [&](std::initializer_list<const char*> texts) {
      return std::data(texts)[random() % texts.size()];
    };
    const auto maybe = [&](const std::string& table) { tables += random() % 2 == 0 ? table : ""; };
    const auto into = [&] {
      return fmt::format("color = {}\nendpoint = '2001:db8:e::1'\n", 1 + random() % 3);
    };
    headend =
        pick({"", "encap = 'reduced'", "sid_blocks = 'fc00:0:a::/48'", "source_ipv4 = '10.0.0.1'"});
    maybe("[cats]\nno_instance = 'drop'\n");
    maybe("[[sid_structure]]\nprefix = 'fc00::/32'\n");
    maybe(fmt::format("[[route]]\nprefix = '{}'\nport = 'south'\nvia = '2001:db8:22::3'\n",
                      pick({"::/0", "fc00:0:3::/48"})));
    tables += fmt::format(
        "[[neighbor]]\naddress = '2001:db8:22::3'\nport = 'south'\nmac = '02:00:00:00:00:0{}'\n",
        random() % 2);
    maybe(fmt::format("[[local_sid]]\nsid = 'fc00:0:a:1::'\nbehavior = '{}'\n",
                      pick({"End", "End.DT6"})));
    for (const char* match : {"'2001:db8:9::/48'", "'2001:db8:9::/64'", "'198.51.100.0/24'"}) {
      maybe(fmt::format("[[steer]]\nprefix = {}\n{}{}\n", match, into(),
                        pick({"", "service_sid = 'fc00:0:2:d6::'"})));
    }
    std::array rules = {"protocol = 'udp'", "dscp = 0"};
    std::ranges::shuffle(rules, random);
    for (const char* rule : rules) {
      maybe(fmt::format("[[steer]]\nprefix = '2001:db8:9::2'\n{}\n{}", rule, into()));
    }
    for (int color = 1; color <= 3; ++color) {
      std::string policy =
          fmt::format("[[policy]]\ncolor = {}\nendpoint = '2001:db8:e::1'\n{}\n", color,
                      pick({"", "drop_upon_invalid = true",
                            color == 1 ? "binding_sid = 'fc00:0:a:1::'" : "compress = false"}));
      for (auto paths = 1 + random() % 2; paths > 0; --paths) {
        policy += fmt::format(
            "[[policy.path]]\nsegment_list = {{ segments = ['fc00:0:{}::', 'fc00:0:e::'] }}\n{}\n",
            1 + random() % 3, pick({"", "service = { cs_id = '2001:db8:5e::1' }"}));
      }
      maybe(policy);
    }
    std::array services = {"2001:db8:5e::1", "2001:db8:5e::2"};
    std::ranges::shuffle(services, random);
    for (const char* service : services) {
      // No two may take all of one prefix.
      const char* traffic =
          service == services[0] ? "protocol = 'tcp'" : pick({"", "protocol = 'udp'"});
      maybe(fmt::format(
          "[[service]]\ncs_id = '{}'\n{}\n{}\ninstance = {{ egress = '2001:db8:e::1', color = {} "
          "}}\n",
          service, pick({"", "prefixes = '2001:db8:5e::/48'", "prefixes = '2001:db8:9::2'"}),
          traffic, 1 + random() % 3));
    }
    maybe(
        fmt::format("[[metric]]\nservice = '2001:db8:5e::3'\negress = '2001:db8:e::1'\ncolor = "
                    "{}\navailable = 1\n",
                    1 + random() % 3));
  }

  std::string headend;
  std::string tables;
};

/// What becomes of some packets. A new `source_port` makes them new flows.
std::vector<std::string> fates(Rig& rig, std::uint16_t source_port, Duration time) {
  std::vector<std::string> all;
  const auto send = [&](PortIndex port, const Bytes& frame) {
    rig.in_port = port;
    const Outcome outcome = rig.send(frame, kMonday + time);
    all.push_back(outcome.port || outcome.answer ? to_hex(outcome.frame) : "dropped");
  };
  for (const char* to :
       {"2001:db8:9::1", "2001:db8:9::2", "2001:db8:9:1::1", "198.51.100.1", "2001:db8:5e::1",
        "2001:db8:5e::2", "2001:db8:5e::3", "fc00:0:a:1::", "fc00:0:a:2::"}) {
    for (const std::uint8_t protocol : {kProtocolUdp, kProtocolTcp}) {
      send(0, make_frame({address(to), source_port, protocol}));
    }
  }
  send(1, tunnel({"fc00:0:a:1::"}, make_frame(ipv6_flow())));
  send(1, tunnel({"fc00:0:a:1::", "fc00:0:2::"}, make_frame(ipv6_flow())));
  return all;
}

TEST(Reload, ForwardsAsBeforeUntilItIsPublishedAndThenAsAFreshStartWould) {
  constexpr std::string_view kFewFlows = "[dataplane]\nflows = 8192\n";
  std::minstd_rand random(7);
  Rig reloaded(kFewFlows);
  for (std::uint16_t round = 1; round <= 150; ++round) {
    const RandomFile file(random);
    const std::string tables = file.tables + std::string(kFewFlows);
    const Config wanted = rig_config(tables, file.headend);
    // Gateways are resolved when all of the new file is compiled. These flows are not used again.
    const auto port = static_cast<std::uint16_t>(round + 1000);
    const auto before = fates(reloaded, port, 1s * round);
    std::vector<std::string> meanwhile;
    reconfigure(reloaded.model, reloaded.compiler, wanted,
                Difference::between(reloaded.config, wanted), kMonday,
                [&](const auto&) { meanwhile = fates(reloaded, port, 1s * round); });
    ASSERT_EQ(meanwhile, before);
    reloaded.config = wanted;
    Rig fresh(tables, kMonday, file.headend);
    ASSERT_EQ(fates(reloaded, round, 1s * round), fates(fresh, round, 1s * round))
        << file.headend << '\n'
        << tables;
    EXPECT_EQ(reloaded.compiler.policies().policies().size(),
              fresh.compiler.policies().policies().size());
    EXPECT_EQ(reloaded.compiler.vrf(kDefaultTable).services().services().size(),
              fresh.compiler.vrf(kDefaultTable).services().services().size());
  }
}

void reload(Rig& rig, const std::string& tables) {
  const Config wanted = rig_config(tables);
  reconfigure(rig.model, rig.compiler, wanted, Difference::between(rig.config, wanted), kMonday,
              [](const auto&) {});
}

TEST(Reload, TakesNoSlotForAPrefixWhoseServicesStayTheSame) {
  std::string services;
  for (int port = 1; port <= 3; ++port) {
    services += fmt::format(
        "[[service]]\ncs_id = '2001:db8:c5::{0}'\nprefixes = '2001:db8:5e::/48'\n"
        "protocol = 'udp'\nports = {0}\n",
        port);
  }
  Rig rig(services);
  while (rig.fib.reserve(SlotKind::kDispatch)) continue;
  reload(rig, services + "[cats]\nno_instance = 'drop'");
  const LpmTable& table =
      rig.fib.in_force().prefixes(kDefaultTable, TableKind::kServices, Family::kIpv6);
  EXPECT_EQ(table.lookup(address("2001:db8:5e::1")).kind(), FibResult::Kind::kDispatch);
}

TEST(Reload, LetsANewPolicyCompeteForTheBindingSidOfOneThatGoes) {
  const auto bound = [](int color) {
    return fmt::format(
        "[[policy]]\ncolor = {}\nendpoint = '2001:db8:e::1'\nbinding_sid = 'fc00:0:a:1::'\n"
        "path.segment_list.segments = 'fc00:0:1::'\n",
        color);
  };
  Rig rig(bound(1));
  rig.model.policies.set({3, address("2001:db8:e::1")},
                         make_candidate(1, {.binding_sids = {sid("fc00:0:a:1::")},
                                            .lists = {{1, {sid("fc00:0:2::")}}}}));
  rig.compile();
  reload(rig, bound(2));
  EXPECT_EQ(rig.compiler.sids().bindings().at(sid("fc00:0:a:1::")).color, 2U);
}

TEST(Reload, LikeAStartTakesTheSharedValueThatComesLastInTheFile) {
  const auto metric = [](const char* service, int resource, int available) {
    return fmt::format(
        "[[metric]]\nservice = '{}'\negress = '2001:db8:e::1'\nmetric_type = {}\nresource = {}\n"
        "available = {}\n",
        service, resource, resource, available);
  };
  const std::string tables = metric("2001:db8:5e::2", 1, 10) + metric("2001:db8:5e::1", 1, 20) +
                             metric("2001:db8:5e::2", 2, 30);
  Rig started(tables);
  Rig reloaded;
  reload(reloaded, tables);
  for (const Rig* rig : {&started, &reloaded}) {
    const MetricTable& metrics = rig->model.vrf(kDefaultTable).metrics;
    EXPECT_EQ(metrics.resolve(*metrics.reports(prefix("2001:db8:5e::2")).front(), 1).weight(), 20);
  }
}

std::vector<std::string> changes_between(const std::string& before, const std::string& after) {
  std::vector<std::string> lines;
  for (const Change& change : Difference::between(rig_config(before), rig_config(after)).changes) {
    lines.push_back(to_string(change) + (change.needs == Change::Needs::kRestart ? "!" : ""));
  }
  return lines;
}

TEST(Difference, CountsOrderOnlyWhereItMatters) {
  const auto rule = [](const char* prefix, const char* more) {
    return fmt::format("[[steer]]\nprefix = '{}'\ncolor = 1\nendpoint = '::1'\n{}\n", prefix, more);
  };
  EXPECT_THAT(changes_between(rule("10.0.0.0/8", "") + rule("11.0.0.0/8", ""),
                              rule("11.0.0.0/8", "") + rule("10.0.0.0/8", "")),
              testing::IsEmpty());
  const std::string voice = rule("10.0.0.0/8", "dscp = 'ef'");
  const std::string udp = rule("10.0.0.0/8", "protocol = 'udp'");
  EXPECT_THAT(changes_between(voice + udp, udp + voice),
              testing::ElementsAre("change steer order"));
  EXPECT_THAT(changes_between(udp, voice + udp),
              testing::ElementsAre("add steer 10.0.0.0/8 dscp 46"));
}

TEST(Difference, NamesEachKeyThatTakesARestart) {
  EXPECT_THAT(
      changes_between("",
                      "[dataplane]\nworkers = 0\nidle = 'poll'\ninstructions = 'sse4'\nflows = 9\n"
                      "icmp_rate = 1\nhash_seed = 1\n[cats]\nmetrics_prefix = '10.0.0.0/8'\n"
                      "[prometheus]\n[bgp]\nasn = 1\nrouter_id = '10.0.0.1'\ndomain_asns = 2\n"
                      "codepoints = { cs_id = 120 }\n"),
      testing::AllOf(testing::SizeIs(13), testing::Each(testing::EndsWith("!"))));
}

TEST(SwitchMonitor, ReportsEachEdgeOnceAndFollowsAStepOfTheClock) {
  const Rig rig(
      steered(fmt::format("[[policy.path]]\nsegment_list = {{ segments = 'fc00:0:1::' }}\n"
                          "schedule = {{ start = {}, duration = 2, every = 10 }}",
                          to_unix_time(kMonday + 5s))));
  std::vector<std::pair<Duration, bool>> seen;
  SwitchMonitor watch(rig.compiler.policies(), [&](const Switch& found) {
    seen.emplace_back(found.time - kMonday, found.after.has_value());
  });
  for (const Duration time : {0s, 4s, 16s, 16s, 1s, 86'405s}) {
    while (watch.step(kMonday + time)) continue;
  }
  EXPECT_EQ(seen,
            (decltype(seen){{5s, true}, {7s, false}, {15s, true}, {1s, false}, {86'405s, true}}));
}

}  // namespace
}  // namespace headway::test
