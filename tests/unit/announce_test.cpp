// What a reload of `announce` does to the numbers of its paths.
#include <gmock/gmock.h>

#include "announce/from_config.hpp"
#include "announce/numbering.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"
#include "support/rig.hpp"

namespace headway::test {
namespace {

class NumberingTest : public testing::Test {
 protected:
  using Numbers = std::vector<std::uint32_t>;

  /// A path over SID number `sid`, whose window starts that many seconds from now.
  static std::string pass(int sid, int start, std::string_view keys = "", int duration = 100) {
    return fmt::format("{}schedule = {{ start = {}, duration = {} }}\n", always(sid, keys),
                       to_unix_time(kMonday + start * 1s), duration);
  }
  static std::string always(int sid, std::string_view keys = "") {
    return fmt::format("[[policy.path]]\nsegment_list = {{ segments = 'fc00:0:{}::' }}\n{}\n", sid,
                       keys);
  }

  /// Returns the discriminators in the order of the file's own.
  Numbers load(const std::string& paths) {
    Config config = parse_config(steered(paths), "file", timeline_file(bgp::kWireRules)).value();
    PolicyConfig& policy = config.policies.at(key);
    // The reader gives no notes, so they can tell the paths apart.
    std::size_t count = 0;
    for (auto& [number, path] : policy.paths) path.notes.resize(count++);
    keep_numbers(policy, table.paths_of(key), kMonday);
    Numbers numbers(count);
    for (auto& [number, path] : policy.paths) {
      numbers.at(std::exchange(path.notes, {}).size()) = number;
    }
    table.replace(advertisements_of(config));
    return numbers;
  }

  const PolicyKey key{100, address("2001:db8:e::1")};
  const std::string done = pass(1, -200);
  const std::string live = pass(2, -50);
  const std::string next = pass(1, 100);
  bgp::ExportTable table;
};

TEST_F(NumberingTest, KnowsEachPathAgainAfterAnEdit) {
  const std::vector<std::tuple<const char*, std::string, Numbers>> edits = {
      {"deleted", live + next, {2, 3}},
      {"reordered", next + done + live, {3, 1, 2}},
      {"appended", live + next + pass(1, 300), {2, 3, 4}},
      {"shortened", pass(2, -50, "", 99) + next, {2, 3}},
      {"named", pass(2, -50, "name = 'a'") + next, {2, 3}},
      {"preferred", pass(2, -50, "preference = 200") + next, {2, 3}},
      {"other segments", pass(7, -50) + pass(8, 100), {2, 3}},
      {"other start", pass(2, -10) + next, {2, 3}},
      {"all of that", pass(7, -10, "name = 'a'", 20) + next, {2, 3}},
      {"inserted before its equals", always(9) + live + next, {0, 2, 3}},
      {"inserted with its own preference", always(9, "preference = 1") + live + next, {4, 2, 3}},
      {"given its own number", next + pass(2, -50, "discriminator = 2"), {3, 2}},
      {"its number given away", live + pass(1, 100, "discriminator = 2"), {0, 2}},
  };
  for (const auto& [edit, paths, numbers] : edits) {
    table.replace({});
    ASSERT_EQ(load(done + live + next), (Numbers{1, 2, 3}));
    EXPECT_EQ(load(paths), numbers) << edit;
    EXPECT_EQ(load(paths), numbers) << edit << ", read again";
  }
}

TEST_F(NumberingTest, TrustsWindowsAndSegmentsMoreThanANameAndANameMoreThanNothing) {
  load(pass(1, -200, "name = 'pass-1'") + pass(2, -50, "name = 'pass-2'"));
  EXPECT_EQ(load(pass(2, -50, "name = 'pass-1'") + pass(3, 90, "name = 'pass-2'")),
            (Numbers{2, 3}));
  EXPECT_EQ(load(pass(4, 500, "name = 'pass-2'")), Numbers{3});
}

TEST_F(NumberingTest, KeepsANumberWhoseKeyIsRemoved) {
  load(done + pass(2, -50, "discriminator = 70"));
  EXPECT_EQ(load(live + next), (Numbers{70, 71}));
}

TEST_F(NumberingTest, LeavesAnUnchangedPathAsItIsAndGivesNewSchedulesFreeIds) {
  const auto advertised = [&] { return table.find({bgp::PolicyNlri{key, 2}})->id; };
  load(done + live + next);
  const std::uint64_t before = advertised();
  load(live + next + pass(1, 300) + pass(2, 400));
  EXPECT_EQ(advertised(), before);
  Numbers ids;
  for (const auto& [number, content] : table.paths_of(key)) {
    ids.push_back(content->path.schedules.at(0).id);
  }
  EXPECT_EQ(ids, (Numbers{2, 3, 1, 4}));
}

}  // namespace
}  // namespace headway::test
