#pragma once

#include <atomic>
#include <cstdint>

namespace headway {

/// A number above all earlier ones. Unlike an address or a slot, it never comes to mean another
/// object.
inline std::uint64_t next_serial() {
  static std::atomic<std::uint64_t> last{0};
  return last.fetch_add(1, std::memory_order_relaxed) + 1;
}

}  // namespace headway
