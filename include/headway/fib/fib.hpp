// The small parts of the FIB: its tables, the result of a lookup, and adjacencies. src/fib/ holds
// the FIB itself, and control/compile/ builds its contents.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

#include "headway/net/address.hpp"
#include "headway/net/headers.hpp"

namespace headway {

/// A port's position in the configuration.
using PortIndex = std::uint16_t;

/// A place in one of the data plane's arrays. Published objects refer to each other by slot, so
/// replacing one touches nothing that points at it.
using Slot = std::uint32_t;
inline constexpr Slot kNoSlot = UINT32_MAX;

enum class SlotKind : std::uint8_t {
  kPolicy,
  kService,
  kInstance,
  kNextHopGroup,
  kPathList,
  kDispatch,
  kLocalSid,
  kProbe,
};
inline constexpr std::size_t kSlotKinds = 8;

constexpr std::size_t slot_capacity(SlotKind kind) {
  if (kind == SlotKind::kPathList) return 1'048'576;
  return kind == SlotKind::kPolicy || kind == SlotKind::kInstance ? 262'144 : 65'536;
}

inline constexpr std::size_t kMaxSegments = 16;
inline constexpr std::size_t kMaxNextHops = 16;

/// A routing table, which is one VRF's. Policies, SIDs and next hops resolve in the default table.
enum class TableId : std::uint16_t {};
inline constexpr TableId kDefaultTable{0};
inline constexpr std::size_t kMaxTables = 256;

/// The LPM tables of one routing table, in the order in which a packet meets them. Only the default
/// table has local SIDs.
enum class TableKind : std::uint8_t { kLocal, kServices, kFlows, kSteering, kRouting, kPathMtu };
inline constexpr std::size_t kTableKinds = 6;

/// What a prefix leads to, in one word so that it can be replaced under the workers.
class FibResult {
 public:
  enum class Kind : std::uint8_t {
    kNone,            ///< No entry.
    kService,         ///< The service in slot().
    kDispatch,        ///< The dispatch in slot().
    kPolicy,          ///< The policy in slot().
    kPathList,        ///< The path list in slot().
    kPlain,           ///< An exception from the prefix around it.
    kNextHopGroup,    ///< The next-hop group in slot().
    kOnLink,          ///< Hosts, as yet unresolved, on the port whose index is slot().
    kLinux,           ///< The host itself, or a route that only Linux can follow.
    kDiscard,         ///< A blackhole, unreachable or prohibit route.
    kFlowRules,       ///< Destinations for which there are per-flow rules.
    kSidBlock,        ///< SIDs of other nodes, which are closed to access ports.
    kLocalSid,        ///< The local SID in slot().
    kBinding,         ///< A Binding SID of the policy in slot().
    kFullBinding,     ///< A Binding SID with a full SRH, whatever the policy's own form.
    kReducedBinding,  ///< A Binding SID with a reduced SRH.
    kMtu,             ///< A PathMtu.
  };

  constexpr FibResult() = default;
  constexpr explicit FibResult(Kind kind, Slot slot = 0)
      : word_(slot << 8 | static_cast<std::uint8_t>(kind)) {}

  constexpr Kind kind() const { return static_cast<Kind>(word_ & 0xff); }
  constexpr Slot slot() const { return word_ >> 8; }
  constexpr bool is_sid() const {
    return kind() >= Kind::kLocalSid && kind() <= Kind::kReducedBinding;
  }

  bool operator==(const FibResult&) const = default;

 private:
  std::uint32_t word_ = 0;
};

/// A resolved next hop: what it takes to send a frame to a neighbor.
struct Adjacency {
  MacAddress destination;
  MacAddress source;
  PortIndex port = 0;
  std::uint16_t mtu = 0;

  bool operator==(const Adjacency&) const = default;
};

/// An ECMP group: the adjacencies of those of its next hops that are resolved.
struct NextHopGroup {
  std::uint32_t size = 0;
  std::array<Adjacency, kMaxNextHops> members{};

  bool operator==(const NextHopGroup&) const = default;
};

/// The addresses from which a port's ICMP errors come.
struct ErrorSources {
  IpAddress ipv4;
  IpAddress ipv6;

  bool operator==(const ErrorSources&) const = default;
};

}  // namespace headway
