// A reload must notice every key. every_key.toml has an edit for each.
#include <gmock/gmock.h>

#include <fstream>
#include <map>
#include <set>
#include <sstream>

#include "bgp/wire/rules.hpp"
#include "config/difference.hpp"
#include "config/files.hpp"

namespace headway::test {
namespace {

class EveryKey : public testing::Test {
 protected:
  struct Edit {
    /// Such as "policy.path.preference".
    std::string key;
    std::size_t line = 0;
    std::string text;
  };

  EveryKey() {
    std::ifstream file(HEADWAY_SOURCE_DIR "/tests/unit/every_key.toml");
    std::string table;
    for (std::string line; std::getline(file, line); lines.push_back(line)) {
      const std::size_t mark = line.find("#> ");
      if (line.starts_with('[')) {
        const std::size_t start = line.find_first_not_of('[');
        table = line.substr(start, line.find(']') - start);
        headers[lines.size()] = table;
      } else if (mark != std::string::npos && !line.starts_with("# ")) {
        const std::string text =
            (mark == 0 ? "" : line.substr(0, line.find('=') + 1)) + line.substr(mark + 3);
        edits.push_back({table + "." + text.substr(0, text.find(' ')), lines.size(), text});
      }
    }
  }

  tl::expected<Config, ConfigErrors> parse_with(std::size_t line, const std::string& text) const {
    std::vector<std::string> edited = lines;
    edited.at(line) = text;
    return parse_config(joined(edited, "\n"), "f", headend_file(bgp::kWireRules));
  }

  /// The reader of a table lists its keys when it meets one that resembles none of them.
  std::vector<std::string> keys_known_after(std::size_t line) const {
    constexpr std::string_view kLead = "unknown key; expected one of ";
    const std::string error = parse_with(line, lines[line] + "\nzzzzzzzz = 1").error().at(0);
    EXPECT_THAT(error, testing::HasSubstr(kLead));
    std::istringstream list(error.substr(error.find(kLead) + kLead.size()));
    std::vector<std::string> keys;
    for (std::string key; std::getline(list >> std::ws, key, ',');) keys.push_back(key);
    return keys;
  }

  std::vector<std::string> lines;
  /// The tables' names, by line.
  std::map<std::size_t, std::string> headers;
  std::vector<Edit> edits;
};

TEST_F(EveryKey, ThatChangesIsReported) {
  ASSERT_THAT(edits, testing::Not(testing::IsEmpty()));
  const auto running = parse_with(0, "");
  ASSERT_TRUE(running) << joined(running.error(), "\n");
  EXPECT_THAT(Difference::between(*running, *running).changes, testing::IsEmpty());
  for (const Edit& edit : edits) {
    const auto wanted = parse_with(edit.line, edit.text);
    ASSERT_TRUE(wanted) << joined(wanted.error(), "\n");
    const auto covers_key = [&](const Change& change) {
      return (edit.key + ".").starts_with(change.what + ".");
    };
    EXPECT_TRUE(std::ranges::any_of(Difference::between(*running, *wanted).changes, covers_key))
        << "a reload misses " << edit.key;
  }
}

TEST_F(EveryKey, ThatAReaderKnowsHasAnEdit) {
  std::set<std::string> covered;
  for (const Edit& edit : edits) covered.insert(edit.key);
  for (const auto& [line, table] : headers) covered.insert(table);

  const auto expect_covered = [&](std::size_t line, const std::string& prefix) {
    for (const std::string& key : keys_known_after(line)) {
      EXPECT_TRUE(covered.contains(prefix + key)) << "every_key.toml lacks " << prefix << key;
    }
  };
  expect_covered(0, "");
  for (const auto& [line, table] : headers) expect_covered(line, table + ".");
}

}  // namespace
}  // namespace headway::test
