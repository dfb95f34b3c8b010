// A smoothed round trip and its mean deviation (RFC 6298, 2).
#pragma once

#include <algorithm>
#include <chrono>

namespace headway {

struct RoundTrip {
  bool is_known() const { return mean.count() != 0; }

  void add(std::chrono::nanoseconds sample) {
    sample = std::max(sample, std::chrono::nanoseconds(1));
    if (!is_known()) {
      // RFC 6298 starts at half the sample, which on a long path would be shown as jitter.
      *this = {sample, sample / 16};
      return;
    }
    deviation += (std::chrono::abs(sample - mean) - deviation) / 4;
    mean += (sample - mean) / 8;
  }

  std::chrono::nanoseconds mean{};
  std::chrono::nanoseconds deviation{};
};

}  // namespace headway
