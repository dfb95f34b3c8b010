#pragma once

#include <array>
#include <bit>
#include <concepts>
#include <cstdint>

namespace headway {

static_assert(std::endian::native == std::endian::little);

/// An integer in network byte order, at any alignment.
template <std::unsigned_integral T>
class BigEndian {
 public:
  constexpr BigEndian() = default;
  constexpr explicit BigEndian(T value) : octets_(std::bit_cast<Octets>(swapped(value))) {}

  constexpr T value() const { return swapped(std::bit_cast<T>(octets_)); }

  bool operator==(const BigEndian&) const = default;

 private:
  using Octets = std::array<std::uint8_t, sizeof(T)>;

  static constexpr T swapped(T value) {
    if constexpr (sizeof(T) == 2) return __builtin_bswap16(value);
    if constexpr (sizeof(T) == 4) return __builtin_bswap32(value);
    if constexpr (sizeof(T) == 8) return __builtin_bswap64(value);
    return value;
  }

  Octets octets_{};
};

using Be16 = BigEndian<std::uint16_t>;
using Be32 = BigEndian<std::uint32_t>;
using Be64 = BigEndian<std::uint64_t>;

}  // namespace headway
