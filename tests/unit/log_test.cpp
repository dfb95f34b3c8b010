#include "base/log.hpp"

#include <gmock/gmock.h>

#include <algorithm>

#include "base/text.hpp"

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

TEST(Log, AFatalErrorIsNeverLeftOut) {
  testing::internal::CaptureStderr();
  for (int i = 0; i < 200; ++i) log::fatal("the {reason}");
  const std::string written = testing::internal::GetCapturedStderr();

  EXPECT_THAT(written, testing::EndsWith("error: the {reason}\n"));
  EXPECT_EQ(std::ranges::count(written, '\n'), 200);
}

}  // namespace
}  // namespace headway::test
