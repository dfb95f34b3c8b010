// Work on 64 octets at a time, in as few vectors as an instruction set allows.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace headway {

inline constexpr std::size_t kBlock = 64;

/// A range for each octet of a block. As it starts out, anything matches.
struct alignas(kBlock) Pattern {
  constexpr void expect(std::size_t at, std::uint8_t first, std::uint8_t last,
                        std::uint8_t bits = 0xff) {
    mask[at] = bits;
    lowest[at] = first;
    span[at] = static_cast<std::uint8_t>(last - first);
  }

  std::array<std::uint8_t, kBlock> mask{};
  std::array<std::uint8_t, kBlock> lowest{};
  std::array<std::uint8_t, kBlock> span{};
};

template <std::size_t Width>
struct Vectors {
  using Vector [[gnu::vector_size(Width), gnu::aligned(1), gnu::may_alias]] = std::uint8_t;

  /// memcpy() would move 16 octets at a time.
  static void copy_block(std::uint8_t* to, const std::uint8_t* from) {
#pragma GCC unroll 4
    for (std::size_t at = 0; at < kBlock; at += Width) {
      *reinterpret_cast<Vector*>(to + at) = in(from + at);
    }
  }

  static bool matches(const std::uint8_t* block, const Pattern& pattern) {
    bool any = false;
#pragma GCC unroll 4
    for (std::size_t at = 0; at < kBlock; at += Width) {
      any = any || any_above((in(block + at) & in(&pattern.mask[at])) - in(&pattern.lowest[at]),
                             in(&pattern.span[at]));
    }
    return !any;
  }

 private:
  static const Vector& in(const std::uint8_t* octets) {
    return *reinterpret_cast<const Vector*>(octets);
  }
  static bool any_above(const Vector& a, const Vector& b);
};

// The builtins spare every file that includes this one the reading of <immintrin.h>.
template <>
inline bool Vectors<16>::any_above(const Vector& a, const Vector& b) {
  using Signed [[gnu::vector_size(16)]] = char;
  return __builtin_ia32_pmovmskb128(Signed(a <= b)) != 0xffff;
}

template <>
[[gnu::target("avx2")]] inline bool Vectors<32>::any_above(const Vector& a, const Vector& b) {
  using Signed [[gnu::vector_size(32)]] = char;
  return __builtin_ia32_pmovmskb256(Signed(a <= b)) != -1;
}

template <>
[[gnu::target("avx512bw")]] inline bool Vectors<64>::any_above(const Vector& a, const Vector& b) {
  using Signed [[gnu::vector_size(64)]] = char;
  constexpr int kAbove = 6;
  return __builtin_ia32_ucmpb512_mask(Signed(a), Signed(b), kAbove, UINT64_MAX) != 0;
}

}  // namespace headway
