// A learned path MTU, as the FIB holds it for an inner destination.
#pragma once

#include "headway/fib/fib.hpp"

namespace headway {

struct PathMtu {
  /// Stands for every segment list.
  static constexpr std::uint16_t kAnyList = 0;
  static constexpr std::uint16_t kMaxDigest = 0x3ff;
  /// An MTU has 14 bits here, which is more than any port needs.
  static constexpr std::uint16_t kMaxMtu = 0x3fff;

  static constexpr PathMtu of(FibResult result) {
    return {static_cast<std::uint16_t>(result.slot() & kMaxMtu),
            static_cast<std::uint16_t>(result.slot() >> 14)};
  }
  constexpr FibResult result() const {
    return FibResult(FibResult::Kind::kMtu, Slot{list} << 14 | mtu);
  }

  constexpr bool applies_to(std::uint16_t digest) const {
    return list == kAnyList || list == digest;
  }

  std::uint16_t mtu = 0;
  /// A digest of the segment list that has the narrow link, so that the MTU does not outlive a
  /// switch to another list. Two lists with one digest only share an MTU needlessly.
  std::uint16_t list = kAnyList;
};

}  // namespace headway
