#include "base/log.hpp"

#include <gmock/gmock.h>

#include <algorithm>
#include <vector>

#include "base/text.hpp"
#include "ports/warn.hpp"

namespace headway::test {
namespace {

TEST(Log, AFloodSilencesOnlyItsOwnCallSite) {
  testing::internal::CaptureStderr();
  for (int i = 0; i < 200; ++i) log::error("{}", "flood");
  log::error("{}", "another matter");
  const std::string written = testing::internal::GetCapturedStderr();

  EXPECT_THAT(written, testing::HasSubstr("more messages like the last are left out"));
  EXPECT_THAT(written, testing::EndsWith("error: another matter\n"));
  EXPECT_EQ(std::ranges::count(written, '\n'), 50 + 2);
}

TEST(Log, TheDataPlanesWarningsKeepTheirCallSites) {
  std::vector<unsigned> lines;
  const Warn warn(
      [&](const std::source_location& site, const std::string&) { lines.push_back(site.line()); });
  const unsigned here = std::source_location::current().line();
  warn("one");
  warn("another");

  EXPECT_THAT(lines, testing::ElementsAre(here + 1, here + 2));
}

TEST(Log, AFatalErrorIsNeverLeftOut) {
  testing::internal::CaptureStderr();
  for (int i = 0; i < 200; ++i) log::fatal("the {reason}");
  const std::string written = testing::internal::GetCapturedStderr();

  EXPECT_THAT(written, testing::EndsWith("error: the {reason}\n"));
  EXPECT_EQ(std::ranges::count(written, '\n'), 200);
}

}  // namespace
}  // namespace headway::test
