#include "daemon/reloader.hpp"

#include <gmock/gmock.h>
#include <unistd.h>

#include <filesystem>
#include <fstream>
#include <nlohmann/json.hpp>

#include "base/system_clock.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

class ReloadRequests : public testing::Test {
 protected:
  void TearDown() override {
    std::error_code ignored;
    std::filesystem::remove(path, ignored);
  }

  void write_file(std::string_view extra) const { std::ofstream(path) << kBaseConfig << extra; }

  /// Notes the answer as "refused", or as "applied" or "tried" with what changes.
  void request(bool dry_run) {
    ++requests;
    reloader.reload(dry_run, [this](tl::expected<JsonText, RpcError> reply) {
      answers.push_back(reply ? summary_of(Json::parse(reply->take(kUntilDone))) : "refused");
      if (answers.size() == requests) loop.stop();
    });
  }

  static std::string summary_of(const Json& result) {
    std::string text = result.at("applied").get<bool>() ? "applied" : "tried";
    for (const Json& change : result.at("changes")) {
      text += " " + change.at("what").get<std::string>();
    }
    return text;
  }

  std::string path = fmt::format("{}headway-reload-{}.toml", testing::TempDir(), getpid());
  /// Replaces the file once the first read is over.
  std::string second_version;
  unsigned reads = 0;
  unsigned applications = 0;
  std::size_t requests = 0;
  std::vector<std::string> answers;

  EventLoop loop;
  SystemClock clock;
  Alarms alarms{clock};
  Config running = rig_config("");
  Reloader reloader{loop,
                    path,
                    running,
                    alarms,
                    {.check =
                         [this](const Config&) {
                           if (++reads == 1) write_file(second_version);
                           return Expected<>{};
                         },
                     .apply =
                         [this](const Config&, const Difference&) {
                           ++applications;
                           return Expected<>{};
                         }}};
};

TEST_F(ReloadRequests, DuringAReadShareOneFurtherRead) {
  write_file("");
  second_version = "[cats]\ndrain = 1\n";
  request(false);
  for (int signals = 0; signals < 1000; ++signals) reloader.reload();
  request(false);
  request(true);
  request(false);
  loop.run();
  EXPECT_THAT(answers,
              testing::ElementsAre("applied", "applied cats", "tried cats", "applied cats"));
  EXPECT_EQ(reads, 2U);
  EXPECT_EQ(applications, 2U);
}

TEST_F(ReloadRequests, ThatAreAllDryRunsApplyNothing) {
  write_file("");
  second_version = "[cats]\ndrain = 1\n";
  for (int count = 0; count < 3; ++count) request(true);
  loop.run();
  EXPECT_THAT(answers, testing::ElementsAre("tried", "tried cats", "tried cats"));
  EXPECT_EQ(applications, 0U);
}

TEST_F(ReloadRequests, ForADryRunAreAnsweredThoughTheReloadBesideThemIsRefused) {
  write_file("");
  second_version = "[dataplane]\nhash_seed = 7\n";
  request(true);
  request(false);
  request(true);
  loop.run();
  EXPECT_THAT(answers, testing::ElementsAre("tried", "refused", "tried dataplane.hash_seed"));
  EXPECT_EQ(applications, 0U);
  EXPECT_TRUE(alarms.active().contains("reload_failed"));
}

}  // namespace
}  // namespace headway::test
