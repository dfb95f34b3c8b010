#pragma once

#include <array>
#include <cstdint>
#include <string_view>

namespace headway {

/// The instruction sets for which the workers' loops are compiled. Each includes those before it.
enum class Instructions : std::uint8_t { kSse4, kAvx2, kAvx512 };

constexpr std::string_view name_of(Instructions instructions) {
  return std::to_array<std::string_view>(
      {"sse4", "avx2", "avx512"})[static_cast<std::size_t>(instructions)];
}

}  // namespace headway
