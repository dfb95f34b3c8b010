// GoogleTest cannot print a 128-bit count by itself. The build includes this file in every unit.
#pragma once

#include <gtest/gtest.h>

#include "headway/time.hpp"

template <>
struct testing::internal::UniversalPrinter<headway::Duration> {
  // NOLINTNEXTLINE(readability-identifier-naming)
  static void Print(headway::Duration duration, std::ostream* out) {
    const std::chrono::nanoseconds fraction = duration % std::chrono::seconds(1);
    *out << headway::to_seconds(duration) << " s + " << fraction.count() << " ns";
  }
};

template <>
struct testing::internal::UniversalPrinter<headway::Instant> {
  // NOLINTNEXTLINE(readability-identifier-naming)
  static void Print(headway::Instant time, std::ostream* out) {
    UniversalPrint(time.time_since_epoch(), out);
  }
};
