// One source, compiled for each instruction set.
//
// Only the functions below get the wider instructions, and they inline all that they call.
// Compiling whole files with other flags would let the linker pick an AVX-512 copy of any inline
// function.
#pragma once

#include <optional>

#include "cpu/vectors.hpp"
#include "headway/dataplane/instructions.hpp"

namespace headway {

/// Returns `wanted`, or else this CPU's widest instruction set. Throws if the CPU lacks `wanted`.
Instructions choose_instructions(std::optional<Instructions> wanted = {});

// These functions take the loop by value, so its captures stay in registers whatever it writes.

template <class Loop>
[[gnu::flatten, gnu::noinline]] auto with_sse4(const Loop& loop) {
  return Loop(loop)(Vectors<16>{});
}

template <class Loop>
[[gnu::flatten, gnu::target("avx2,bmi,bmi2,movbe")]] auto with_avx2(const Loop& loop) {
  return Loop(loop)(Vectors<32>{});
}

template <class Loop>
[[gnu::flatten, gnu::target("avx512f,avx512bw,avx512dq,avx512vl,bmi,bmi2,movbe")]] auto with_avx512(
    const Loop& loop) {
  return Loop(loop)(Vectors<64>{});
}

/// Returns `loop(vectors)`. A loop is fastest without any call, so it should leave rare work for
/// later.
template <class Loop>
auto compiled_for(Instructions instructions, const Loop& loop) {
  if (instructions == Instructions::kAvx512) return with_avx512(loop);
  return instructions == Instructions::kAvx2 ? with_avx2(loop) : with_sse4(loop);
}

}  // namespace headway
