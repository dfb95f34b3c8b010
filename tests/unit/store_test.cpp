#include <gmock/gmock.h>
#include <sqlite3.h>

#include <fstream>
#include <sstream>

#include "base/system_clock.hpp"
#include "daemon/stored_paths.hpp"
#include "store/records.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

namespace fs = std::filesystem;
using testing::ElementsAre;
using testing::HasSubstr;
using testing::Optional;

/// Every field differs from its default.
CandidatePath full_path() {
  const Schedule schedule{7, kMonday, kMonday + 60s, {{5400s, kNever - 1s}}};
  return {"pass",
          "sky",
          200,
          9,
          {sid("fc00:0:a:b5::")},
          true,
          true,
          {schedule},
          {{3,
            {sid("fc00:0:1::")},
            {schedule},
            "why",
            {16001},
            {{sid("fc00:0:1::"), {1, 32, 16, 8, 72}}},
            {sid("fc00:0:1::")}}},
          {{address("198.51.100.1"), {address("0.0.0.7")}}},
          24000,
          {"note"}};
}

LearnedRoute full_route() {
  return {address("::1"),
          address("192.0.2.7"),
          150,
          2,
          65001,
          5,
          1,
          2,
          true,
          kMonday - 5s,
          std::make_shared<const CandidatePath>(full_path()),
          {65002, address("192.0.2.8")}};
}

auto values_of(const LearnedRoute& r) {
  return std::tuple(r.peer, r.router_id, r.local_pref, r.as_path_length, r.neighbor_as, r.med,
                    r.cluster_list_length, r.origin, r.internal, r.received, *r.path, r.originator);
}

MetricReport full_report() {
  return {{address("2001:db8:e::1"), {{7, Color::Endpoints::kOrAny}}, sid("fc00:0:e:d6::")},
          {{{Measure::Kind::kAvailable, 40, true, 3, 9}},
           100,
           4,
           {{5, 50}},
           Delay{true, 20},
           {{true, 60s, 1, 2}},
           65000},
          {Origin::kSocket, {}, kMonday},
          {}};
}

PolicyKey stored_key() { return {100, address("2001:db8:e::1")}; }

class StoreTest : public testing::Test {
 public:
  StoreTest() {
    std::string name = fs::temp_directory_path() / "headway-XXXXXX";
    folder = mkdtemp(name.data());
    file = folder / "state.db";
  }
  ~StoreTest() override { fs::remove_all(folder); }

  void run_sql(const std::string& sql) const {
    sqlite3* connection = nullptr;
    sqlite3_open(file.c_str(), &connection);
    EXPECT_EQ(sqlite3_exec(connection, sql.c_str(), nullptr, nullptr, nullptr), SQLITE_OK);
    sqlite3_close(connection);
  }

  static std::string content(const fs::path& path) {
    std::ostringstream text;
    text << std::ifstream(path).rdbuf();
    return text.str();
  }

  static std::string value_for(const std::string& name) { return name + std::string(200, '.'); }

  static void put(StateFile& state, const std::string& name) {
    state.change({{{"k", name}, [name] { return value_for(name); }}});
    EXPECT_TRUE(state.save());
  }

  /// The file must hold a record of each kind, with every field set.
  void expect_one_of_each() const {
    std::vector<std::string> seen;
    const auto check_learned = [&](const LearnedPaths& learned) {
      seen.emplace_back("learned");
      const LearnedPath& path = learned.paths.at(0);
      EXPECT_EQ(std::tuple(learned.policy, learned.distinguisher, learned.paths.size(),
                           path.path_id, path.stale_until),
                std::tuple(stored_key(), 4U, 1U, 6U, kMonday + 9s));
      EXPECT_EQ(values_of(path.route), values_of(full_route()));
    };
    const auto check_policy = [&](const PolicyKey& key, const std::vector<Candidate>& paths,
                                  const PolicyOptions& options) {
      seen.emplace_back("policy");
      EXPECT_EQ(options, PolicyOptions{});
      EXPECT_EQ(std::tuple(key, paths.size(), paths.at(0).origin, paths.at(0).discriminator,
                           *paths.at(0).path),
                std::tuple(stored_key(), 1U, Origin::kSocket, 3U, full_path()));
    };
    const auto check_rule = [&](const Prefix& steered, const SteerRule& rule) {
      seen.push_back(to_string(steered));
      EXPECT_EQ(rule, (SteerRule{stored_key(), sid("fc00:0:e:d6::")}));
    };
    const auto check_holder = [&](const IpAddress& held, const PolicyKey& key) {
      seen.push_back(fmt::format("{} {}", held, key.color));
    };
    const auto check_report = [&](const StoredReport& stored) {
      seen.push_back(name_of_report(stored.subject, {}, 0));
      const MetricReport expected = full_report();
      const MetricReport& report = *stored.report;
      EXPECT_EQ(
          std::tie(report.path, report.metadata, report.source.origin, report.source.received),
          std::tie(expected.path, expected.metadata, expected.source.origin,
                   expected.source.received));
      EXPECT_EQ(stored.serial, 8U);
    };
    read_records(StateFile(file).records(),
                 {check_learned, check_policy, check_rule, {}, check_holder, check_report});
    EXPECT_THAT(seen, ElementsAre("fc00:0:a:b5:: 100", "learned", "2001:db8:5e::/48 egress ::",
                                  "site 4 resource 9 egress ::", "policy", "198.51.100.0/24"));
  }

  fs::path folder;
  fs::path file;
};

TEST_F(StoreTest, KeepsEveryFieldOfScheduledRoutesAndOfWhatWasApplied) {
  {
    EventLoop loop;
    const SystemClock clock;
    Alarms alarms(clock);
    StateStore store(loop, folder, alarms);
    store.start();
    const LearnedPath unscheduled{{.path = std::make_shared<const CandidatePath>()}};
    const LearnedPath scheduled{full_route(), 6, kMonday + 9s};
    // The way through the RIB's types must lose no field either.
    const std::vector entries = {to_rib_entry(unscheduled), to_rib_entry(scheduled)};
    save_learned(
        store,
        to_learned_paths(bgp::PolicyNlri{stored_key(), 4}, entries).value_or(LearnedPaths{}));
    save_learned(store, {stored_key(), 5, {scheduled}});
    save_learned(store, {stored_key(), 5, {unscheduled}});
    Candidate applied = make_candidate(3, full_path());
    applied.origin = Origin::kSocket;
    save_policy(store, stored_key(), std::vector{make_candidate(1, {}), applied}, {});
    save_rule(store, prefix("198.51.100.0/24"), SteerRule{stored_key(), sid("fc00:0:e:d6::")});
    save_holder(store, address("fc00:0:a:b5::"), stored_key());
    const Report report = std::make_shared<const MetricReport>(full_report());
    for (const MetricSubject& subject : {MetricSubject(prefix("2001:db8:5e::/48")),
                                         MetricSubject(ResourceId{Family::kIpv6, 4, 9})}) {
      save_report(store, name_of_report(subject, report->path, 3),
                  StoredReport{subject, report, 8});
    }
  }
  expect_one_of_each();
  EXPECT_EQ(fs::status(file).permissions(), fs::perms{0600});
}

TEST_F(StoreTest, KeepsFlowRulesAndHowListsAreWritten) {
  const FlowSteer steer{
      {prefix("2001:db8:9::/48"), prefix("2001:db8:1::/64"), {17, {{1, 2}}}, {{3, 4}}, {46}},
      {stored_key(), sid("fc00:0:e:d6::")},
      7};
  const PolicyOptions options{Encap::kFull, false};
  Candidate applied =
      make_candidate(1, {.binding_encaps = {{sid("fc00:0:a:b5::"), Encap::kReduced}}});
  applied.origin = Origin::kSocket;
  {
    EventLoop loop;
    const SystemClock clock;
    Alarms alarms(clock);
    StateStore store(loop, folder, alarms);
    store.start();
    save_flow_rule(store, steer.match, &steer);
    save_policy(store, stored_key(), {&applied, 1}, options);
  }
  int seen = 0;
  const auto check_policy = [&](const PolicyKey&, const std::vector<Candidate>& paths,
                                const PolicyOptions& read) {
    EXPECT_EQ(std::tie(read, *paths.at(0).path), std::tie(options, *applied.path));
    ++seen;
  };
  const auto check_rule = [&](const FlowSteer& read) {
    EXPECT_EQ(std::tie(read.match, read.rule, read.position, read.origin),
              std::tie(steer.match, steer.rule, steer.position, steer.origin));
    ++seen;
  };
  read_records(StateFile(file).records(), {.policy = check_policy, .flow_rule = check_rule});
  EXPECT_EQ(seen, 2);
}

TEST_F(StoreTest, KeepsFractionsDelaysAndTheOptionsForHandoversAndProbes) {
  const Instant start = kMonday + 123'456'789ns;
  Candidate applied = make_candidate(
      1, {.schedules = {{1, start, 1500us, Recurrence{2500us, 7U}},
                        {2, start, start + 1ms, Recurrence{1s + 1ns, kNever - 2s + 1ns}}},
          .lists = {{.segments = {sid("fc00:0:1::")}, .delay = 0s}},
          .delay = 40ms});
  applied.origin = Origin::kSocket;
  const std::vector<PolicyOptions> all = {
      {.handover = {40ms, 0s, 150ms},
       .probe = {true, ProbeMode::kSbfd, 20ms, 5, std::vector{sid("fc00::9")}, sid("2001:db8::9"),
                 863, 7}},
      {.probe = {.is_on = false}},
      {.probe = {.return_segments = std::vector<Ipv6Address>{}}}};
  {
    EventLoop loop;
    const SystemClock clock;
    Alarms alarms(clock);
    StateStore store(loop, folder, alarms);
    store.start();
    for (std::uint32_t i = 0; i < all.size(); ++i) {
      save_policy(store, {i + 1, stored_key().endpoint}, {&applied, 1}, all[i]);
    }
  }
  std::vector<PolicyOptions> found;
  const auto check_policy = [&](const PolicyKey&, const std::vector<Candidate>& paths,
                                const PolicyOptions& read) {
    EXPECT_EQ(*paths.at(0).path, *applied.path);
    found.push_back(read);
  };
  read_records(StateFile(file).records(), {.policy = check_policy});
  EXPECT_EQ(found, all);
}

// Users have files like the one in this dump, so it never changes.
TEST_F(StoreTest, OpensAFileOfFormat1) {
  run_sql(content(HEADWAY_SOURCE_DIR "/tests/unit/state-format-1.sql"));
  expect_one_of_each();
}

TEST_F(StoreTest, MigratesFormat1SoThatItsReadersRefuseTheFile) {
  run_sql(content(HEADWAY_SOURCE_DIR "/tests/unit/state-format-1.sql"));
  EXPECT_TRUE(StateFile(file).save());
  expect_one_of_each();
  EXPECT_THAT([&] { StateFile(file, {}); },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("it has format 2")));
}

TEST_F(StoreTest, RefusesANewerFormatAndLeavesItUntouched) {
  run_sql("CREATE TABLE later (x); PRAGMA user_version = 3");
  const std::string before = content(file);
  EXPECT_THAT([&] { StateFile{file}; },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("from a newer Headway")));
  EXPECT_EQ(content(file), before);
  EXPECT_EQ(std::distance(fs::directory_iterator(folder), {}), 1);
}

TEST_F(StoreTest, RefusesASecondUser) {
  const StateFile first(file);
  EXPECT_THAT([&] { StateFile{file}; },
              testing::ThrowsMessage<std::runtime_error>(HasSubstr("another headwayd")));
}

TEST_F(StoreTest, SetsADamagedFileAsideAndCarriesOverOnlyIntactRecords) {
  {
    StateFile state(file);
    for (int i = 100; i < 160; ++i) put(state, std::to_string(i));
  }
  const std::string good = content(file);
  std::string changed_digit = good;
  changed_digit[good.find("130...")] = '9';
  const std::vector<std::pair<std::string, testing::Matcher<std::size_t>>> cases = {
      {changed_digit, 59},
      {std::string(good.size(), 'x'), 0},
      {"", 0},
      {good.substr(0, good.size() - 4096), testing::Gt(40U)},
      {std::string(good).replace(good.find("100...") / 4096 * 4096, 4096, 4096, 'x'),
       testing::Ge(20U)},
      {good.substr(0, good.size() - 4096) + std::string(4096, '\0'), testing::Gt(40U)},
  };
  int number = 0;
  for (const auto& [damaged, survivors] : cases) {
    std::ofstream(file) << damaged;
    const std::string aside = fmt::format("{}.damaged-{}", file.string(), ++number);
    {
      StateFile state(file);
      EXPECT_TRUE(state.save());
      EXPECT_THAT(state.take_damage_report(), Optional(HasSubstr(aside)));
    }
    EXPECT_EQ(content(aside), damaged);
    const StateFile again(file);
    EXPECT_THAT(again.records().size(), survivors);
    for (const auto& [key, value] : again.records()) EXPECT_EQ(value(), value_for(key.name));
  }
}

TEST_F(StoreTest, WritesEverythingAgainIfTheFileIsDeletedOrRuinedUnderIt) {
  {
    StateFile state(file);
    put(state, "a");
    fs::remove_all(folder);
    put(state, "b");
    std::ofstream(file) << std::string(8192, 'x');
    put(state, "c");
    EXPECT_TRUE(state.take_damage_report());
  }
  EXPECT_EQ(StateFile(file).records().size(), 3U);
}

TEST_F(StoreTest, SkipsARecordThatMakesNoSense) {
  const auto text = [](const char* json) { return [json] { return std::string(json); }; };
  const Records records = {
      {{"learned", "1"}, text("{")},
      {{"learned", "2"}, text(R"({"routes": [{}]})")},
      {{"policy", "1"},
       text(R"({"paths": [{"path": {"schedules": [{"recurrence": {"period": 0}}]}}]})")},
      {{"metric", "1"}, text(R"({"report": {}, "serial": 184467440737095516150})")},
      {{"metric", "2"}, text(R"({"report": {"site": 65536}})")},
      {{"metric", "3"}, text(R"({"report": {"site": -1}})")},
      {{"metric", "4"}, text(R"({"report": {"colors": [{"co": 3}]}})")},
      {{"metric", "5"}, text(R"({"report": {}, "resource": {"is_ipv6": 2}})")},
      {{"metric", "6"}, text(R"({"report": {"site_availability": [[1, 101]]}})")},
      {{"flow_steer", "1"}, text(R"({"match": {"dscp": [64]}})")},
      {{"flow_steer", "2"}, text(R"({"match": {"ports": [{"first": 2, "last": 1}]}})")},
      {{"flow_steer", "3"}, text(R"({"match": {"prefix": "::/0", "source": "10.0.0.0/8"}})")},
      {{"policy", "2"},
       text(R"({"paths": [{"path": {"lists": [{"structures": [["::1", {"block": 129}]]}]}}]})")},
      {{"policy", "3"}, text(R"({"handover": {"hold": "10.5"}})")},
      {{"policy", "4"}, text(R"({"handover": {"hold": 0.5}})")},
      {{"policy", "5"}, text(R"({"probe": {"interval": 0}})")},
      {{"policy", "6"}, text(R"({"probe": {"mode": 3}})")},
      {{"policy", "7"}, text(R"({"probe": {"misses": 0}})")},
      {{"policy", "8"}, text(R"({"paths": [{"path": {"delay": "soon"}}]})")},
      {{"steer", "1"}, text(R"({"prefix": "nonsense"})")},
      {{"steer", "2"}, text(R"({"prefix": "::/0"})")}};
  int seen = 0;
  const auto count = [&](const auto&...) { ++seen; };
  read_records(records, {count, count, count, count, count, count});
  EXPECT_EQ(seen, 1);
}

}  // namespace
}  // namespace headway::test
