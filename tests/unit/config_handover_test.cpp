// Fractions of a second in files, and the keys for handovers, probes and the reflector.
#include <gmock/gmock.h>

#include "bgp/wire/rules.hpp"
#include "config/files.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class HandoverKeys : public testing::Test {
 protected:
  using Cases = std::vector<std::pair<std::string, std::string>>;

  /// One policy with one list. Each argument is added to that table.
  static std::string policy(std::string_view own = "", std::string_view path = "",
                            std::string_view list = "segments = 'fc00:0:1::'") {
    return fmt::format(
        "[[policy]]\ncolor = 100\nendpoint = '2001:db8:e::1'\n{}\n[[policy.path]]\n{}\n"
        "[[policy.path.segment_list]]\n{}\n",
        own, path, list);
  }

  static std::string sids(std::size_t count) {
    return "[" + joined(std::vector<std::string>(count, "'fc00:0:1::'"), ",") + "]";
  }

  Config read(const std::string& text) const {
    auto config = parse_config(head + text, "f", kind);
    EXPECT_TRUE(config) << joined(config.error(), "\n");
    return config.value_or(Config{});
  }

  PolicyConfig policy_in(const std::string& text) const {
    return read(text).policies.at({100, address("2001:db8:e::1")});
  }

  Schedule schedule_of(const std::string& keys) const {
    return policy_in(policy("", "schedule = { " + keys + " }")).paths.at(1).schedules.at(0);
  }

  void expect_faults(const Cases& cases) const {
    for (const auto& [text, fault] : cases) {
      const auto config = parse_config(head + text, "f", kind);
      EXPECT_THAT(config ? ConfigErrors{} : config.error(), ElementsAre(HasSubstr(fault))) << text;
    }
  }

  static constexpr const char* kSpeaker =
      "[bgp]\nasn = 1\nrouter_id = '192.0.2.1'\n[[bgp.peer]]\naddress = '::1'\nasn = 1\n";

  std::string head =
      "[headend]\nsource = '2001:db8:2::1'\n"
      "[[port]]\nname = 'core'\ninterface = 'eth0'\nrole = 'core'\n";
  RootReader<Config> kind = headend_file(bgp::kWireRules);
};

TEST_F(HandoverKeys, FractionsAreExactInEveryForm) {
  const Instant start = kMonday + 123'456'789ns;
  for (const auto* text :
       {"2027-01-04T08:00:00.123456789Z", "2027-01-04 09:00:00.123456789+01:00",
        "'2027-01-04T08:00:00.123456789Z'", "1799049600.123456789", "+1_799_049_600.123_456_789"}) {
    EXPECT_EQ(schedule_of(fmt::format("start = {} , duration = 1", text)).start, start) << text;
  }
  for (const auto* text : {"0.04", "4e-2", "0.0400000000000", "'0.04'", "'40ms'"}) {
    EXPECT_EQ(schedule_of(fmt::format("start = 5, duration = {}", text)).duration(), 40ms) << text;
  }
  EXPECT_EQ(schedule_of("start = 0.1, end = 0.101, every = 0.3, until = 9.9"),
            (Schedule{1, kEpoch + 100ms, kEpoch + 101ms, {{300ms, kEpoch + 9900ms}}}));
}

TEST_F(HandoverKeys, ANumberIsFoundAfterWideCharactersAndAtTheEndOfTheFile) {
  head = "\xef\xbb\xbfhandover = { hold = 0.25 }\r\n" + head;
  const Config config = read(
      "[[policy]]\ncolor = 1\nendpoint = '::'\n"
      "path = { name = 'Zürich 🛰', delay = 0.04, segment_list = { segments = 'fc00::1' } } # é\r\n"
      "handover.margin = 0.005");
  const PolicyConfig& only = config.policies.begin()->second;
  EXPECT_EQ(config.headend.handover.hold, 250ms);
  EXPECT_EQ(only.paths.at(1).delay, 40ms);
  EXPECT_EQ(only.options.handover.margin, 5ms);
}

TEST_F(HandoverKeys, NoTimeIsRounded) {
  const auto with = [](const std::string& keys) { return policy("", "schedule = {" + keys + "}"); };
  expect_faults({{with("start = 2027-01-04T08:00:00.0000000001Z, duration = 1"), "9 decimals"},
                 {with("start = 1799049600.0000000001, duration = 1"), "9 decimals"},
                 {with("start = 5, duration = 1.0000000001"), "whole nanoseconds"},
                 {with("start = 5, duration = '999us'"), "at least 1ms"},
                 {with("start = 5, end = 5.0005"), "end: expected a window of at least 1ms"},
                 {with("start = 5, duration = nan"), "expected a duration"},
                 {with("start = 5, duration = -0.5"), "expected a duration"}});
  for (const std::string key : {"hold_time", "connect_retry", "stale_time", "max_prefixes_retry"}) {
    expect_faults({{kSpeaker + key + " = 30.5", key + ": expected a duration in whole seconds"}});
  }
  for (const std::string key :
       {"damping_time", "hysteresis_time", "tcp_timeout", "closed_timeout", "other_timeout"}) {
    expect_faults({{"[cats]\n" + key + " = '1500ms'", "in whole seconds"}});
  }
  expect_faults(
      {{"[[metric]]\nservice = '::1'\negress = '::2'\nraw_period = 1.5", "whole seconds"}});
  EXPECT_EQ(read("[cats]\ndrain = '1.5s'").cats.defaults.flows.drain, 1500ms);
}

TEST_F(HandoverKeys, BgpIsGivenNothingThatItCannotCarry) {
  kind = announce_file(bgp::kWireRules);
  head = kSpeaker;
  for (const std::string keys : {"start = 5.5, duration = 1", "start = 5, duration = 1.5",
                                 "start = 5, end = 6.5", "start = 5, duration = 1, every = 2.5",
                                 "start = 5, duration = 1, every = 2, until = 9.5"}) {
    expect_faults({{policy("", "schedule = {" + keys + "}"), "BGP cannot carry a fraction"}});
  }
  const std::string fault = "expected only on a headend, because BGP cannot carry it";
  expect_faults({{policy("handover = { hold = 1 }"), "policy.handover: " + fault},
                 {policy("probe = false"), "policy.probe: " + fault},
                 {policy("", "delay = 1"), "path.delay: " + fault},
                 {policy("", "", "segments = 'fc00::1'\ndelay = 1"), "list.delay: " + fault}});
}

TEST_F(HandoverKeys, WhatIsAbsentStaysAbsent) {
  const Config plain = read(policy());
  EXPECT_EQ(plain.headend.handover, HandoverOptions{});
  EXPECT_EQ(plain.headend.probe, ProbeOptions{});
  EXPECT_FALSE(plain.headend.reflector.is_on());
  EXPECT_EQ(read("[handover]\nmargin = '5ms'").headend.handover, (HandoverOptions{.margin = 5ms}));
  EXPECT_EQ(read("[probe]").headend.probe, ProbeOptions{.is_on = true});

  const PolicyConfig given = policy_in(policy("handover = { delay = 0, hold = '150ms' }",
                                              "delay = '40ms'", "segments = 'fc00::1'\ndelay = 0"));
  EXPECT_EQ(given.options.handover, (HandoverOptions{.delay = 0s, .hold = 150ms}));
  EXPECT_EQ(given.paths.at(1).delay, 40ms);
  EXPECT_EQ(given.paths.at(1).lists.at(0).delay, 0s);
}

TEST_F(HandoverKeys, APolicysProbeIsABooleanOrATable) {
  const auto probe = [&](const std::string& value) {
    return policy_in(policy("probe = " + value)).options.probe;
  };
  EXPECT_EQ(probe("false"), ProbeOptions{.is_on = false});
  EXPECT_EQ(probe("true"), ProbeOptions{.is_on = true});
  EXPECT_EQ(probe("{}"), ProbeOptions{.is_on = true});
  EXPECT_EQ(probe("{ mode = 'STAMP', interval = '20ms', misses = 5, return_segments = 'fc00::9', "
                  "address = '2001:db8::9', port = 863 }"),
            (ProbeOptions{true, ProbeMode::kStamp, 20ms, 5, std::vector{sid("fc00::9")},
                          sid("2001:db8::9"), 863}));
}

TEST_F(HandoverKeys, APolicyMayHaveOnlyOptions) {
  for (const std::string option : {"probe = true", "probe = false", "handover = { hold = 1 }"}) {
    EXPECT_TRUE(
        policy_in("[[policy]]\ncolor = 100\nendpoint = '2001:db8:e::1'\n" + option).paths.empty());
  }
}

TEST_F(HandoverKeys, WrongValuesAreRefused) {
  expect_faults(
      {{"[handover]\nhold = 40", "handover.hold: expected a duration from 0s to 10s"},
       {policy("", "delay = '11s'"), "path.delay: expected a duration from 0s to 10s"},
       {policy("handover = true"), "expected a [policy.handover] table"},
       {policy("probe = 'stamp'"), "expected true, false or a table"},
       {"[probe]\nmode = 'twamp'", R"("loopback" or "stamp" or "sbfd")"},
       {"[probe]\ninterval = '999us'", "from 1ms to 1m"},
       {"[probe]\nmisses = 0", "from 1 to 50"},
       {"[probe]\ndiscriminator = 0", "from 1 to"},
       {"[probe]\nreturn_segments = " + sids(16), "at most 15 SIDs"},
       {"[probe]\nmode = 'loopback'\naddress = '2001:db8::1'", "address: expected only with mode"},
       {"[probe]\nmode = 'sbfd'\nport = 862", "port: expected only with mode"},
       {"[probe]\nmode = 'stamp'\ndiscriminator = 1", "discriminator: expected only with mode"},
       {"[dataplane]\nhold_packets = 63", "from 64 to 1048576"}});
}

TEST_F(HandoverKeys, APolicyThatCannotBeProbedIsRefused) {
  const std::string ipv4 = "[[policy]]\ncolor = 1\nendpoint = '192.0.2.1'\nprobe = ";
  const std::string longest = "segments = " + sids(15);
  const std::string returning = "[probe]\nreturn_segments = " + sids(2) + "\n";
  expect_faults({{"[probe]\nmode = 'sbfd'\n" + policy(), "need the reflector's discriminator"},
                 {ipv4 + "{ mode = 'stamp' }", "need an address"},
                 {returning + policy("", "", longest), "15 SIDs and 2 return_segments"}});
  read("[probe]\nmode = 'sbfd'\n" + policy("probe = false"));
  read("[probe]\nmode = 'sbfd'\n" + policy("probe.discriminator = 7"));
  read("[probe]\naddress = '2001:db8::9'\n" + ipv4 + "{ mode = 'stamp' }");
  read(returning + policy("probe.return_segments = 'fc00::9'", "", longest));
}

TEST_F(HandoverKeys, OnlyTheDaemonKnowsWhatAnAppliedPolicyInherits) {
  head = "";
  kind = policy_apply_file();
  read(policy("probe.mode = 'sbfd'"));
  kind = policy_apply_file([](const PolicyKey&) { return ProbeOptions{.discriminator = 7}; });
  read(policy("probe.mode = 'sbfd'"));
  kind = policy_apply_file([](const PolicyKey&) { return ProbeOptions{true, ProbeMode::kSbfd}; });
  expect_faults({{policy(), "need the reflector's discriminator"}});
}

TEST_F(HandoverKeys, TheReflectorHasDefaults) {
  EXPECT_EQ(read("[reflector]\nstamp = true\nsources = '::/0'").headend.reflector,
            (ReflectorSettings{{sid("2001:db8:2::1")}, {prefix("::/0")}, 862, {}}));
  EXPECT_EQ(read("[reflector]\nsbfd_discriminators = [9, 7, 9]\nsources = ['fc00::/16']\n"
                 "addresses = 'fc00::9'")
                .headend.reflector,
            (ReflectorSettings{{sid("fc00::9")}, {prefix("fc00::/16")}, std::nullopt, {7, 9}}));
}

TEST_F(HandoverKeys, AReflectorThatCannotWorkIsRefused) {
  const std::string silent = "[reflector]\nsources = '::/0'\n";
  const std::string stamp = silent + "stamp = true\n";
  expect_faults({{silent, "expected stamp = true, sbfd_discriminators or both"},
                 {silent + "sbfd_discriminators = [0]", "from 1 to"},
                 {silent + "sbfd_discriminators = 1\nstamp_port = 863", "with stamp = true"},
                 {"[reflector]\nstamp = true", "sources: missing"},
                 {"[reflector]\nstamp = true\nsources = []", "1 to 256 values"},
                 {"[reflector]\nstamp = true\nsources = '10.0.0.0/8'", "an IPv6 prefix"},
                 {stamp + "addresses = []", "1 to 8 values"},
                 {stamp + "stamp_port = 7784", "other than S-BFD's"},
                 {stamp + "stamp_port = 61440", "from 1 to 61439"}});
  head.erase(head.find("role"));
  expect_faults({{stamp, R"(reflector: expected a port with role = "core")"}});
}

TEST_F(HandoverKeys, PathDelayIsForBestMode) {
  const std::string service = "[[service]]\ncs_id = '2001:db8:5e::1'\n";
  const std::string cats = "[cats]\nadd_path_delay = true\n";
  EXPECT_TRUE(read(cats + service + "mode = 'best'").cats.services.at(0).options.add_path_delay);
  EXPECT_TRUE(read(cats + "mode = 'best'").cats.defaults.add_path_delay);
  expect_faults({{service + "add_path_delay = true", R"(only with mode = "best")"},
                 {cats + service, R"(only with mode = "best")"}});
}

}  // namespace
}  // namespace headway::test
