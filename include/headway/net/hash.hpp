#pragma once

#include <cstdint>

namespace headway {

/// Mixes two words into one by folding their 128-bit product. The result is the same on every
/// machine, which lets headends with one seed agree. The constants keep zero words from cancelling.
constexpr std::uint64_t mix(std::uint64_t a, std::uint64_t b) {
  const __uint128_t product = __uint128_t{a ^ 0x9e37'79b9'7f4a'7c15} * (b ^ 0xd6e8'feb8'6659'fd93);
  return static_cast<std::uint64_t>(product >> 64) ^ static_cast<std::uint64_t>(product);
}

}  // namespace headway
