// Explicit Congestion Notification at the end of a tunnel.
#pragma once

#include <optional>

#include "packet/checksum.hpp"

namespace headway {

/// RFC 3168, 5
enum class Ecn : std::uint8_t { kNotCapable, kCapable1, kCapable0, kCongested };

constexpr Ecn ecn_of(std::uint8_t traffic_class) { return static_cast<Ecn>(traffic_class & 3); }

/// RFC 6040, 4.2. Nothing if the packet has to be dropped.
constexpr std::optional<Ecn> after_tunnel(Ecn inner, Ecn outer) {
  if (inner == Ecn::kNotCapable) {
    return outer == Ecn::kCongested ? std::nullopt : std::optional(inner);
  }
  if (inner == Ecn::kCongested) return inner;
  return outer == Ecn::kCongested || outer == Ecn::kCapable1 ? outer : inner;
}

inline void set_ecn(std::uint8_t* ip, bool ipv4, Ecn ecn) {
  const unsigned shift = ipv4 ? 0 : 4;
  ip[1] = static_cast<std::uint8_t>((ip[1] & ~(3U << shift)) | static_cast<unsigned>(ecn) << shift);
  if (ipv4) set_checksum(view<Ipv4Header>(ip));
}

}  // namespace headway
