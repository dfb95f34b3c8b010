#pragma once

#include <x86intrin.h>

#include <cstdint>

namespace headway::perf {

/// The TSC ticks that `work` takes, its stores included.
template <class Work>
std::uint64_t ticks_of(Work work) {
  _mm_mfence();
  const std::uint64_t start = __rdtsc();
  work();
  _mm_mfence();
  return __rdtsc() - start;
}

}  // namespace headway::perf
