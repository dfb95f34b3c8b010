#include <gmock/gmock.h>

#include "bgp/wire/rules.hpp"
#include "config/files.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;
using testing::StartsWith;

/// Five lines, so the text that follows starts on line 6.
constexpr const char* kMinimal = R"([headend]
source = "2001:db8:2::1"
[[port]]
name = "acc"
interface = "eth0"
)";

/// Five more.
constexpr const char* kPath = R"([[policy]]
color = 100
endpoint = "2001:db8:e::1"
[[policy.path]]
segment_list = [{ segments = ["fc00:0:1::"] }]
)";

constexpr const char* kBgp = "[bgp]\nasn = 65000\nrouter_id = \"192.0.2.1\"\n";

ConfigErrors errors_in(const std::string& text,
                       const RootReader<Config>& kind = headend_file(bgp::kWireRules)) {
  const auto config = parse_config(text, "f.toml", kind);
  return config ? ConfigErrors{} : config.error();
}

Config parsed(const std::string& text,
              const RootReader<Config>& kind = headend_file(bgp::kWireRules)) {
  EXPECT_THAT(errors_in(text, kind), testing::IsEmpty());
  return parse_config(text, "f.toml", kind).value();
}

/// A path of the first policy.
CandidatePath path_of(const Config& config, std::uint32_t discriminator = 1) {
  return config.policies.begin()->second.paths.at(discriminator);
}

TEST(Config, HasDefaultsForAllButTheSourceAndAPort) {
  const Config config =
      parsed(std::string(kMinimal) + kPath + kBgp + "peer = [{ address = \"::1\", asn = 1 }]");
  EXPECT_EQ(config.control_socket, "/run/headway/control.sock");
  EXPECT_EQ(config.dataplane.idle, DataplaneSettings::Idle::kSleep);
  EXPECT_EQ(config.dataplane.ports.at(0).role, PortSettings::Role::kAccess);
  EXPECT_EQ(joined(config.bgp.listen, " "), "[::]:179 0.0.0.0:179");
  EXPECT_FALSE(config.bgp.peers.at(0).passive);
  EXPECT_EQ(config.bgp.peers.at(0).families, bgp::all_families());
  EXPECT_EQ(config.bgp.peers.at(0).stale_time, 7 * 24h);
  EXPECT_EQ(path_of(config), (CandidatePath{.lists = {{1, {sid("fc00:0:1::")}}}}));
  EXPECT_THAT(errors_in(""), ElementsAre(StartsWith("f.toml:1: headend: missing"),
                                         StartsWith("f.toml:1: port: missing")));
}

TEST(Config, ReadsSchedulesInEveryForm) {
  const Config config = parsed(std::string(kMinimal) + kPath + R"(schedule = [
    { start = 2027-01-04T09:00:00+01:00, duration = "10h", every = "24h" },
    { start = "2027-01-04 08:00:00Z", end = 1799049660, every = 90, count = "3" },
    { start = 1799049600, duration = 1.0, every = "1m", until = 2027-01-04T09:00:00Z }])");
  EXPECT_THAT(path_of(config).schedules,
              ElementsAre(Schedule{1, kMonday, 36'000s, {{86'400s, Recurrence::kEndless}}},
                          Schedule{2, kMonday, kMonday + 60s, {{90s, 3U}}},
                          Schedule{3, kMonday, 1s, {{60s, kMonday + 3600s}}}));
}

TEST(Config, GivesFileLineKeyAndWhatWasExpected) {
  const std::string path = kPath;
  const std::string bgp = kBgp;
  const std::vector<std::pair<std::string, const char*>> cases = {
      {"role = \"edge\"", R"(f.toml:6: port.role: expected "access" or "core", found "edge")"},
      {"rolle = \"core\"", R"(f.toml:6: port.rolle: unknown key; did you mean "role"?)"},
      {"[telemetry]", "f.toml:6: telemetry: unknown key; expected one of headend, sid_structure,"},
      {"vdev = \"net_null0\"",
       "f.toml:3: port: expected exactly one of the keys interface, pci, vdev and parent"},
      {"tap = false", "f.toml:6: port.tap: expected only on a vdev or pci port"},
      {"[[port]]\nname = \"acc\"\ninterface = \"eth1\"",
       "f.toml:7: port.name: expected a name of its own"},
      {"[[port]]\nname = \"b\"\ninterface = \"eth0\"",
       "f.toml:8: port.interface: expected a device of its own"},
      {"[[port]]\nname = \"b\"\ninterface = \"a,b=c\"",
       "f.toml:8: port.interface: expected a name of 1 to 15"},
      {"[dataplane]\nworkers = [1,\n-1]",
       R"(f.toml:8: dataplane.workers: expected a whole number from 0 to 1023, found "-1")"},
      {"[dataplane]\nworkers = [1, 1]",
       "f.toml:7: dataplane.workers: expected 1 to 64 different CPUs"},
      {"[dataplane]\nidle = [\"poll\"]",
       R"(f.toml:7: dataplane.idle: expected "sleep" or "poll", found an array)"},
      {"[[dataplane]]", "f.toml:6: dataplane: expected a [dataplane] table, found an array"},
      {"[[steer]]\nprefix = \"::/0\"\nendpoint = \"::1\"",
       "f.toml:6: steer.color: missing; expected a whole number from 1 to 4294967295"},
      {"[[route]]\nprefix = \"10.0.0.1/8\"\nport = \"acc\"",
       "f.toml:7: route.prefix: expected a prefix without host bits, such as \"10.0.0.0/8\""},
      {"[[route]]\nprefix = \"::/0\"\nport = \"eth0\"",
       "f.toml:8: route.port: expected the name of a [[port]]"},
      {"[[metric]]\nservice = \"::1\"\negress = \"::2\"\navailable = \"101%\"",
       "f.toml:9: metric.available: expected an amount"},
      {path + path, "f.toml:12: policy.color: expected each policy once"},
      {path + "[[policy.path]]", "f.toml:11: policy.path.segment_list: expected 1 to 64"},
      {path + "[[policy.path]]\nsegment_list = [{ segments = [\"10.0.0.1\"] }]",
       "f.toml:12: policy.path.segment_list.segments: expected a routable unicast IPv6"},
      {path + "[[policy.path.schedule]]\nstart = 2027-01-04T08:00:00\nduration = 5",
       "f.toml:12: policy.path.schedule.start: expected a time with a zone"},
      {path + "[[policy.path.schedule]]\nstart = 5",
       "f.toml:11: policy.path.schedule: expected exactly one of the keys duration and end"},
      {path + "schedule = { start = 5, duration = 5, count = 2 }",
       "f.toml:11: policy.path.schedule.count: expected only together with every"},
      {path + "schedule = { start = 5, duration = 5, every = 5 }",
       "f.toml:11: policy.path.schedule: expected a valid schedule, but its period, 5s, is not "
       "longer"},
      {bgp + "listen = [\"::\"]", "f.toml:9: bgp.listen: expected an address and port"},
      {bgp + "peer = { address = \"::1\", asn = 1, hold_time = 2 }",
       "f.toml:9: bgp.peer.hold_time: expected 0, or 3 to"},
      {bgp + "codepoints = { schedule = 12 }",
       "f.toml:9: bgp.codepoints.schedule: expected a code that has no other meaning"},
      {bgp + R"(listen = ["[::]:179", "[::1]:179"])",
       "f.toml:9: bgp.listen: expected addresses that do not overlap"},
      {bgp + "codepoints = { schedule = 127 }",
       "f.toml:9: bgp.codepoints.schedule: expected different codes"},
      {bgp + R"(peer = { address = "ff02::1", asn = 1 })",
       "f.toml:9: bgp.peer.address: expected a unicast address"},
      {bgp + R"(peer = { address = "fe80::1", asn = 1 })",
       "f.toml:9: bgp.peer.address: expected passive = true"},
      {path + R"(service = { cs_id = "224.0.0.1" })",
       "f.toml:11: policy.path.service.cs_id: expected a routable"},
      {"name = \"twice\"", "f.toml:6: Error while parsing"},
  };
  for (const auto& [text, error] : cases) {
    EXPECT_THAT(errors_in(kMinimal + text), ElementsAre(StartsWith(error)));
  }
}

TEST(Config, RefusesWrongPortsSidsAndFlowRules) {
  const std::string port = "[[port]]\nname = \"b\"\n";
  const std::string sid = "[[local_sid]]\nsid = \"fc00:0:a::\"\n";
  const std::string steer = "[[steer]]\nprefix = \"::/0\"\ncolor = 1\nendpoint = \"::1\"\n";
  const std::string policy = "[[policy]]\ncolor = 1\nendpoint = \"::1\"\n";
  const std::vector<std::pair<std::string, const char*>> cases = {
      {"mtu = 9000", "port.mtu: expected only on a vdev or pci port"},
      {"vlan = 7", "port.vlan: expected only together with parent"},
      {port + "pci = \"3b:00\"", "port.pci: expected a PCI address"},
      {port + "pci = \"3b:00.0\"\nmtu = 9217",
       "port.mtu: expected a whole number from 1280 to 9216"},
      {port + "pci = \"3B:00.0\"\n[[port]]\nname = \"c\"\npci = \"0000:3b:00.0,x=1\"",
       "port.pci: expected a device of its own"},
      {port + "parent = \"acc\"", "port.vlan: missing"},
      {port + "parent = \"b\"\nvlan = 7", "port.parent: expected the name of a [[port]] above"},
      {port + "parent = \"acc\"\nvlan = 4095", "port.vlan: expected a whole number from 1 to 4094"},
      {port + "parent = \"acc\"\nvlan = 7\n[[port]]\nname = \"c\"\nparent = \"acc\"\nvlan = 7",
       "port.vlan: expected a tag of its own"},
      {sid + "behavior = \"End.DT2U\"", "local_sid.behavior: expected one of End, End.X,"},
      {sid + "behavior = \"End.B6.Encaps\"", "is the binding_sid of a [[policy]]"},
      {sid + "behavior = \"End.X\"\nport = \"acc\"", "local_sid.via: expected 1 to 16 neighbors"},
      {sid + "behavior = \"End\"\nvia = \"::1\"", "local_sid.via: expected only with End.X"},
      {sid + "behavior = \"End.DT4\"\nflavors = \"psp\"",
       "local_sid.flavors: expected only with End or"},
      {sid + "behavior = \"End\"\nflavors = \"next-csid\"",
       "local_sid.sid: expected a prefix that holds the 32-bit block"},
      {sid + "behavior = \"End\"\n" + sid + "behavior = \"End\"",
       "local_sid.sid: expected each SID once"},
      {"[[local_sid]]\nsid = \"10.0.0.1\"\nbehavior = \"End\"",
       "local_sid.sid: expected a routable IPv6"},
      {"[[sid_structure]]\nprefix = \"fc00::/32\"\nblock = 120",
       "sid_structure: expected block, node and function to add up"},
      {steer + "source = \"10.0.0.0/8\"", "steer.source: expected a prefix of the same family"},
      {steer + "protocol = 50\nsource_ports = 1",
       "steer.source_ports: expected only with TCP, UDP or SCTP"},
      {steer + "dscp = \"af44\"", "steer.dscp: expected a number from 0 to 63"},
      {steer + "dscp = [46, 8]\n" + steer + R"(dscp = ["cs1", "EF"])",
       "::/0 dscp 8,46 is steered above"},
      {policy, "policy.path: missing"},
      {policy + "encap = \"reduced\"\ndrop_upon_invalid = true", "policy.path: missing"},
      {policy + "encap = \"short\"", R"(policy.encap: expected "full" or "reduced")"},
  };
  for (const auto& [text, error] : cases) {
    EXPECT_THAT(errors_in(kMinimal + text), ElementsAre(HasSubstr(error)));
  }
}

TEST(Config, WarnsOfSidsThatNoPortMayReach) {
  const std::string sid = "[[local_sid]]\nsid = \"fc00:0:a::\"\nbehavior = \"end.dt46\"\n";
  const std::string bound = std::string(kPath) + "binding_sid = \"fc00:0:a:b5::\"\n";
  EXPECT_THAT(find_warnings(parsed(kMinimal + sid + bound)),
              ElementsAre(HasSubstr("local SIDs"), HasSubstr("Binding SIDs")));
  EXPECT_THAT(find_warnings(parsed(kMinimal + ("role = \"core\"\n" + sid))), testing::IsEmpty());
  EXPECT_THAT(find_warnings(parsed(kMinimal)), testing::IsEmpty());
}

TEST(Config, ReportsAllFaultsInOneRunInOrder) {
  EXPECT_THAT(errors_in("[[port]]\ninterface = \"eth0\"\nzone = 1\n[headend]\nsource = \"here\"\n"),
              ElementsAre(StartsWith("f.toml:1: port.name"), StartsWith("f.toml:3: port.zone"),
                          StartsWith("f.toml:5: headend.source")));
}

TEST(Config, ForAnnouncingNeedsAPeerButNoPortAndListensOnlyIfItMust) {
  const std::string peer = std::string(kBgp) + "[[bgp.peer]]\naddress = \"::1\"\nasn = 1\n";
  EXPECT_THAT(errors_in(kPath, announce_file(bgp::kWireRules)),
              ElementsAre(HasSubstr("[[bgp.peer]]")));
  EXPECT_TRUE(parsed(peer + kPath, announce_file(bgp::kWireRules)).bgp.listen.empty());
  EXPECT_EQ(parsed(peer + "passive = true", announce_file(bgp::kWireRules)).bgp.listen.size(), 2U);

  std::string huge = peer + kPath;
  for (int i = 0; i < 3000; ++i) huge += "[[policy.path.schedule]]\nstart = 5\nduration = 5\n";
  EXPECT_THAT(errors_in(huge, announce_file(bgp::kWireRules)),
              ElementsAre(HasSubstr("fits one BGP message")));
}

TEST(Config, ThatCannotBeReadSaysWhy) {
  EXPECT_THAT(load_config("/nonexistent/f.toml", headend_file(bgp::kWireRules)).error(),
              ElementsAre("/nonexistent/f.toml: cannot read: No such file or directory"));
  EXPECT_THAT(load_config("/", headend_file(bgp::kWireRules)).error(),
              ElementsAre("/: cannot read: Is a directory"));
}

TEST(Config, RefusesAKeyDeepEnoughToOverflowTheStackButNotDotsInText) {
  const std::string dots = joined(std::vector(50'000, 'a'), ".");
  EXPECT_THAT(errors_in(kMinimal + dots + " = 1"),
              ElementsAre("f.toml:6: a dotted key has too many parts"));
  const std::string some = dots.substr(0, 99);
  EXPECT_EQ(
      path_of(parsed(fmt::format("{}{}name = \"\\\"{}\" # {}", kMinimal, kPath, some, dots))).name,
      '"' + some);
}

TEST(Config, ReadsAPeersTermsAndNeverQuotesItsPassword) {
  const std::string peer =
      fmt::format("{}{}[[bgp.peer]]\naddress = \"::1\"\nasn = 1\n", kMinimal, kBgp);
  const bgp::PeerSettings read = parsed(peer + R"(schedule_format = 7
    password = "s3cret"
    ttl_security = true
    max_prefixes = 1000
    missing_target = "accept"
    missing_metadata_capability = "reject")")
                                     .bgp.peers.at(0);
  EXPECT_EQ(read.schedule_format, bgp::ScheduleFormat::k07);
  EXPECT_EQ(read.password, "s3cret");
  EXPECT_EQ(read.ttl_security, 1);
  EXPECT_EQ(read.max_prefixes, 1000U);
  EXPECT_EQ(read.accepts,
            (bgp::Tolerances{.missing_target = true, .missing_metadata_capability = false}));

  EXPECT_THAT(errors_in(peer + "schedule_format = \"08\""),
              ElementsAre(HasSubstr(R"("10", "07" or "06")")));
  EXPECT_THAT(errors_in(peer + "password = \"" + std::string(81, 'x') + "\""),
              ElementsAre("f.toml:12: bgp.peer.password: expected a text of 1 to 80 bytes"));
}

TEST(Config, ForAnnouncingRefusesAScheduleThatAPeersRevisionCannotHold) {
  const auto file = [](const char* format) {
    return fmt::format(
        "{}peer = [{{ address = \"::1\", asn = 1, schedule_format = \"{}\" }}]\n{}"
        "schedule = {{ start = 100, duration = 10, every = 60, until = 165 }}",
        kBgp, format, kPath);
  };
  EXPECT_THAT(errors_in(file("07"), announce_file(bgp::kWireRules)), testing::IsEmpty());
  EXPECT_THAT(errors_in(file("06"), announce_file(bgp::kWireRules)),
              ElementsAre(HasSubstr("counts whole windows")));
}

TEST(Config, GivesAPolicysBindingSidToEachPathThatHasNoneOfItsOwn) {
  const Config config = parsed(R"([[policy]]
    color = 1
    endpoint = "::1"
    priority = 5
    binding_sid = "fc00::b1"
    path = [{ segment_list = { segments = "fc00::1" } },
            { segment_list = { segments = "fc00::1" }, binding_sid = "fc00::b2", specified_bsid_only = true }])",
                               policy_apply_file());
  EXPECT_THAT(path_of(config).binding_sids, ElementsAre(sid("fc00::b1")));
  EXPECT_THAT(path_of(config, 2).binding_sids, ElementsAre(sid("fc00::b2")));
  EXPECT_TRUE(path_of(config, 2).specified_bsid_only);
  EXPECT_EQ(path_of(config, 2).priority, 5);
}

TEST(Config, ForTheSocketHoldsOnlyPoliciesAndSteering) {
  const std::string names =
      "policy = { color = 1, endpoint = \"::1\" }\nsteer = { prefix = \"::/0\" }";
  EXPECT_EQ(parsed(names, policy_delete_file()).policies.size(), 1U);
  EXPECT_EQ(errors_in(names, policy_apply_file()).size(), 3U);
  EXPECT_THAT(errors_in("", policy_apply_file()), ElementsAre(HasSubstr("policy: missing")));
  EXPECT_THAT(errors_in(std::string(kBgp) + kPath, policy_apply_file()),
              ElementsAre(HasSubstr("bgp: unknown key")));
}

TEST(Config, GivesAServiceTheDefaultsOfCatsUnlessItHasItsOwn) {
  const Config config = parsed(std::string(kMinimal) + R"([cats]
    mode = "best"
    drain = "30s"
    [[service]]
    cs_id = "198.51.100.1"
    drain = 0
    damping = "10%")");
  const ServiceSettings& service = config.cats.services.at(0);
  EXPECT_THAT(service.prefixes, ElementsAre(prefix("198.51.100.1")));
  EXPECT_EQ(service.options.mode, ServiceOptions::Mode::kBest);
  EXPECT_EQ(service.options.flows.drain, 0s);
  EXPECT_EQ(service.options.damping, 10);
}

TEST(Config, RefusesAServiceOrAMetricThatCannotWork) {
  const std::string service = "[[service]]\nprefixes = \"198.51.100.0/24\"\n";
  const std::string metric = "[[metric]]\negress = \"::1\"\n";
  const std::vector<std::pair<std::string, const char*>> cases = {
      {"[[service]]\ncs_id = 7", "service.prefixes: missing"},
      {service + service, "a service above is known by the same"},
      {service + service + "cs_id = 7", "takes all of 198.51.100.0/24"},
      {service + "ports = \"9-8\"", "a range such as"},
      {service + "ports = 9\nprotocol = 1", "only with TCP, UDP or SCTP"},
      {service + "instance = { egress = \"::1\" }", "sid and color"},
      {service + "instance = { csci_id = 1, sid = \"fe80::1\" }",
       "a routable unicast IPv6 address"},
      {std::string(kPath) + "service = { cs_id = 7 }", "or the cs_id of a [[service]]"},
      {metric + "capability = 1", "a service, a resource or a site"},
      {metric + "service = \"::/0\"", "at least one metric"},
      {metric + "resource = 1", "capability or available"},
      {metric + "site = 1\navailable = 1", "to say what is measured"},
      {metric + "site = 1\nsite_availability = 101", "a percentage"},
      {metric + "resource = 1\navailable = 1\ndelay = \"1s\"", "only together with service"},
      {metric + "service = \"::/0\"\ndelay = 20", "with its unit"},
      {metric + "service = \"::/0\"\nas_scope = 7", "the headend's own AS"},
  };
  for (const auto& [text, reason] : cases) {
    EXPECT_THAT(errors_in(kMinimal + text), ElementsAre(HasSubstr(reason))) << text;
  }
}

}  // namespace
}  // namespace headway::test
