// Work on 64 octets at a time, in as few vectors as an instruction set allows.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace headway {

inline constexpr std::size_t kBlock = 64;

/// An allowed range for each octet of a block. The default pattern matches anything.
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

template <class Lane, std::size_t Width>
using VectorOf [[gnu::vector_size(Width)]] = Lane;

template <std::size_t Width>
struct Vectors {
  using Vector [[gnu::vector_size(Width), gnu::may_alias]] = std::uint8_t;
  /// Never bind a reference to this type: clang assumes that references are aligned.
  using Unaligned [[gnu::vector_size(Width), gnu::aligned(1), gnu::may_alias]] = std::uint8_t;

  /// memcpy() would move 16 octets at a time.
  static void copy_block(std::uint8_t* to, const std::uint8_t* from) {
#pragma GCC unroll 4
    for (std::size_t at = 0; at < kBlock; at += Width) {
      *reinterpret_cast<Unaligned*>(to + at) = *reinterpret_cast<const Unaligned*>(from + at);
    }
  }

  static bool matches(const std::uint8_t* block, const Pattern& pattern) {
#pragma GCC unroll 4
    for (std::size_t at = 0; at < kBlock; at += Width) {
      const Vector octets = *reinterpret_cast<const Unaligned*>(block + at);
      if (any_above((octets & in(&pattern.mask[at])) - in(&pattern.lowest[at]),
                    in(&pattern.span[at]))) [[unlikely]] {
        return false;
      }
    }
    return true;
  }

  /// A bit for each of an aligned block's words whose `bits` are as in `value`.
  template <class Word>
  static unsigned equal_words(const void* block, Word value, Word bits = ~Word{0}) {
    using Words [[gnu::vector_size(Width)]] = Word;
    unsigned equal = 0;
#pragma GCC unroll 4
    for (std::size_t at = 0; at < kBlock; at += Width) {
      const auto words = Words(in(static_cast<const std::uint8_t*>(block) + at));
      equal |= equal_lanes(Vector(words & bits), Vector(Words{} + value), value)
               << at / sizeof value;
    }
    return equal;
  }

 private:
  /// The last argument gives the lanes' size.
  static unsigned equal_lanes(const Vector& a, const Vector& b, std::uint32_t /*lane*/);
  static unsigned equal_lanes(const Vector& a, const Vector& b, std::uint64_t /*lane*/);
  /// `octets` must be aligned for the vector.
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

template <>
inline unsigned Vectors<16>::equal_lanes(const Vector& a, const Vector& b, std::uint32_t /*lane*/) {
  using Lanes = VectorOf<int, 16>;
  return static_cast<unsigned>(__builtin_ia32_movmskps(VectorOf<float, 16>(Lanes(a) == Lanes(b))));
}

template <>
inline unsigned Vectors<16>::equal_lanes(const Vector& a, const Vector& b, std::uint64_t /*lane*/) {
  using Lanes = VectorOf<long long, 16>;
  return static_cast<unsigned>(__builtin_ia32_movmskpd(VectorOf<double, 16>(Lanes(a) == Lanes(b))));
}

template <>
[[gnu::target("avx2")]] inline unsigned Vectors<32>::equal_lanes(const Vector& a, const Vector& b,
                                                                 std::uint32_t /*lane*/) {
  using Lanes = VectorOf<int, 32>;
  return static_cast<unsigned>(
      __builtin_ia32_movmskps256(VectorOf<float, 32>(Lanes(a) == Lanes(b))));
}

template <>
[[gnu::target("avx2")]] inline unsigned Vectors<32>::equal_lanes(const Vector& a, const Vector& b,
                                                                 std::uint64_t /*lane*/) {
  using Lanes = VectorOf<long long, 32>;
  return static_cast<unsigned>(
      __builtin_ia32_movmskpd256(VectorOf<double, 32>(Lanes(a) == Lanes(b))));
}

template <>
[[gnu::target("avx512f")]] inline unsigned Vectors<64>::equal_lanes(const Vector& a,
                                                                    const Vector& b,
                                                                    std::uint32_t /*lane*/) {
  return __builtin_ia32_cmpd512_mask(VectorOf<int, 64>(a), VectorOf<int, 64>(b), 0, UINT16_MAX);
}

template <>
[[gnu::target("avx512f")]] inline unsigned Vectors<64>::equal_lanes(const Vector& a,
                                                                    const Vector& b,
                                                                    std::uint64_t /*lane*/) {
  using Lanes = VectorOf<long long, 64>;
  return __builtin_ia32_cmpq512_mask(Lanes(a), Lanes(b), 0, UINT8_MAX);
}

}  // namespace headway
