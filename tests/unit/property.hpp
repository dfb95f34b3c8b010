// Drawing random values inside a property, which RapidCheck shrinks when the property fails.
#pragma once

#include <gmock/gmock.h>
#include <rapidcheck.h>

#include <cstdlib>

#include "headway/time.hpp"

namespace headway::test {

template <class T = std::uint64_t>
T draw(std::type_identity_t<T> least, std::type_identity_t<T> most) {
  return *rc::gen::resize(rc::kNominalSize, rc::gen::inRange<T>(least, static_cast<T>(most + 1)));
}

/// Over the whole range, with small numbers as likely as large ones.
template <class T>
T draw_any() {
  return static_cast<T>(*rc::gen::resize(rc::kNominalSize, rc::gen::arbitrary<T>()) >>
                        draw(0, 8 * sizeof(T) - 1));
}

inline Duration draw_seconds(std::uint64_t least, std::uint64_t most) {
  return from_seconds(draw(least, most));
}

inline bool one_in(std::uint64_t count) { return draw(1, count) == count; }

template <class T>
T draw_from(std::initializer_list<T> choices) {
  return choices.begin()[draw(0, choices.size() - 1)];
}

/// Seeded, so that a failure comes back. HEADWAY_PROPERTY_RUNS multiplies the runs.
inline void check_property(const std::function<void()>& property, int runs = 400) {
  const char* factor = std::getenv("HEADWAY_PROPERTY_RUNS");
  rc::detail::TestParams params;
  params.seed = 9256;
  params.maxSuccess = runs * (factor != nullptr ? std::stoi(factor) : 1);
  const auto result =
      rc::detail::checkTestable([&] { property(); }, rc::detail::TestMetadata{}, params);
  std::ostringstream report;
  rc::detail::printResultMessage(result, report);
  EXPECT_TRUE(result.is<rc::detail::SuccessResult>()) << report.str();
}

}  // namespace headway::test
