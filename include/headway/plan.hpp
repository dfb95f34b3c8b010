// The small parts of the compiled plan: where a prefix leads, next hops, and prebuilt headers.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "headway/address.hpp"
#include "headway/headers.hpp"

namespace headway {

/// A port's position in the configuration.
using PortIndex = std::uint16_t;

/// A place in one of the data plane's arrays. Published objects refer to each other by slot, so
/// replacing one touches nothing that points at it.
using Slot = std::uint32_t;

enum class SlotKind : std::uint8_t { kPolicy, kService, kInstance, kNextHops, kChain, kDispatch };
inline constexpr std::size_t kSlotKinds = 6;

constexpr std::size_t slot_capacity(SlotKind kind) {
  if (kind == SlotKind::kChain) return 1'048'576;
  return kind == SlotKind::kPolicy || kind == SlotKind::kInstance ? 262'144 : 65'536;
}

inline constexpr std::size_t kMaxSegments = 16;
inline constexpr std::size_t kMaxNextHops = 16;

/// The prefix tables, in the order in which a packet meets them.
enum class Lookup : std::uint8_t { kServices, kSteering, kRouting };
inline constexpr std::size_t kLookupCount = 3;

/// What a prefix leads to, in one word so that it can be replaced under the workers.
class Target {
 public:
  enum class Kind : std::uint8_t {
    kNone,      ///< No entry.
    kService,   ///< The service in slot().
    kDispatch,  ///< The dispatch in slot().
    kPolicy,    ///< The policy in slot().
    kChain,     ///< The chain in slot().
    kPlain,     ///< An exception from the steered prefix or service around it.
    kNextHops,  ///< The next hops in slot().
    kLinux,     ///< The host itself, or a route that only Linux can follow.
    kDiscard,   ///< A blackhole, unreachable or prohibit route.
  };

  constexpr Target() = default;
  constexpr explicit Target(Kind kind, Slot slot = 0)
      : word_(slot << 8 | static_cast<std::uint8_t>(kind)) {}

  constexpr Kind kind() const { return static_cast<Kind>(word_ & 0xff); }
  constexpr Slot slot() const { return word_ >> 8; }

  bool operator==(const Target&) const = default;

 private:
  std::uint32_t word_ = 0;
};

struct NextHop {
  MacAddress destination;
  MacAddress source;
  PortIndex port = 0;
  std::uint16_t mtu = 0;

  bool operator==(const NextHop&) const = default;
};

/// The resolved members of a set of equal-cost next hops. It is empty while none is resolved.
struct NextHops {
  std::uint32_t size = 0;
  std::array<NextHop, kMaxNextHops> members{};

  bool operator==(const NextHops&) const = default;
};

/// Everything that H.Encaps puts in front of a packet, laid out as on the wire.
struct OuterHeaders {
  Ipv6Header ipv6{};
  SegmentRoutingHeader srh{};
  std::array<Ipv6Address, kMaxSegments> segments{};
};
static_assert(sizeof(OuterHeaders) == 48 + 16 * kMaxSegments);

/// A segment list, ready to push. A packet copies `size` octets of `headers` and patches in its
/// traffic class, flow label, length and inner protocol. Up to four SIDs take two cache lines.
struct alignas(64) Encapsulation {
  Slot next_hops = 0;
  std::uint16_t size = 0;
  alignas(16) OuterHeaders headers;
};

}  // namespace headway
