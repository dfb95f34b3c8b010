// State files of an older format. The steps here stand in for those of later releases.
#include <gmock/gmock.h>
#include <sqlite3.h>

#include <cstdlib>
#include <fstream>
#include <sstream>

#include "store/state_file.hpp"

namespace headway::test {
namespace {

void rename_rules(StoredRecords& records) {
  auto record = records.extract({"steer", "a"});
  record.key().kind = "route";
  records.insert(std::move(record));
}

void mark_values(StoredRecords& records) {
  for (auto& [key, value] : records) value += "!";
}

void give_up(StoredRecords& /*records*/) { throw std::runtime_error("no such field"); }

constexpr std::array<Migration, 0> kFormat1{};
constexpr std::array<Migration, 1> kFormat2{rename_rules};
constexpr std::array<Migration, 2> kFormat3{rename_rules, mark_values};
constexpr std::array<Migration, 2> kFailingFormat3{rename_rules, give_up};

class StateMigration : public testing::Test {
 protected:
  void SetUp() override {
    std::string folder = testing::TempDir() + "headway-XXXXXX";
    ASSERT_NE(mkdtemp(folder.data()), nullptr);
    path = std::filesystem::path(folder) / "state.db";
    StateFile file(path, kFormat1);
    file.change({{{"steer", "a"}, [] { return "1"; }}, {{"policy", "b"}, [] { return "2"; }}});
    ASSERT_TRUE(file.save());
  }
  void TearDown() override { std::filesystem::remove_all(path.parent_path()); }

  /// Opens and saves the file as a starting daemon does, and returns its records.
  StoredRecords start(std::span<const Migration> migrations, bool is_damaged = false) const {
    StateFile file(path, migrations);
    EXPECT_TRUE(file.save());
    EXPECT_EQ(file.take_damage_report().has_value(), is_damaged);
    StoredRecords records;
    for (const auto& [key, encode] : file.records()) records[key] = encode();
    return records;
  }

  void expect_refusal(std::span<const Migration> migrations, const std::string& reason) const {
    const std::string before = content();
    EXPECT_THAT([&] { start(migrations); },
                testing::ThrowsMessage<std::runtime_error>(testing::HasSubstr(reason)));
    EXPECT_EQ(content(), before);
  }

  void run_sql(const char* sql) const {
    sqlite3* connection = nullptr;
    sqlite3_open(path.c_str(), &connection);
    EXPECT_EQ(sqlite3_exec(connection, sql, nullptr, nullptr, nullptr), SQLITE_OK);
    sqlite3_close(connection);
  }

  std::string content() const {
    return (std::ostringstream() << std::ifstream(path).rdbuf()).str();
  }

  std::filesystem::path path;
  const StoredRecords in_format_2{{{"route", "a"}, "1"}, {{"policy", "b"}, "2"}};
  const StoredRecords in_format_3{{{"route", "a"}, "1!"}, {{"policy", "b"}, "2!"}};
};

TEST_F(StateMigration, EachStepRunsOnce) {
  EXPECT_EQ(start(kFormat2), in_format_2);
  EXPECT_EQ(start(kFormat2), in_format_2);
  EXPECT_EQ(start(kFormat3), in_format_3);
  EXPECT_EQ(start(kFormat3), in_format_3);
}

TEST_F(StateMigration, SeveralStepsRunInOrder) { EXPECT_EQ(start(kFormat3), in_format_3); }

TEST_F(StateMigration, AFailingStepLeavesTheFileAsItWas) {
  expect_refusal(kFailingFormat3, "cannot be migrated from format 2 to 3: no such field");
}

TEST_F(StateMigration, ANewerFormatIsRefused) {
  start(kFormat2);
  expect_refusal(kFormat1, "it has format 2, from a newer Headway");
}

TEST_F(StateMigration, AFailedWriteLeavesTheOldFormatWhole) {
  run_sql(
      "CREATE TRIGGER fault BEFORE INSERT ON records WHEN NEW.kind = 'route' "
      "BEGIN SELECT RAISE(ABORT, 'no room'); END");
  const StoredRecords before = start(kFormat1);
  {
    StateFile file(path, kFormat2);
    EXPECT_FALSE(file.save());
    const auto again = file.save();
    ASSERT_FALSE(again);
    EXPECT_THAT(again.error(), testing::HasSubstr("no room"));
  }
  EXPECT_EQ(start(kFormat1), before);
}

TEST_F(StateMigration, RecordsSalvagedFromADamagedFileAreMigrated) {
  run_sql("UPDATE records SET value = 'changed' WHERE kind = 'policy'");
  const StoredRecords salvaged{{{"route", "a"}, "1!"}};
  EXPECT_EQ(start(kFormat3, true), salvaged);
  EXPECT_EQ(start(kFormat3), salvaged);
}

}  // namespace
}  // namespace headway::test
