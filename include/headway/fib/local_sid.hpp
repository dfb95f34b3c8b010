// What a SID of this node does with the packets that are addressed to it (RFC 8986, 4).
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <string_view>

#include "headway/fib/fib.hpp"

namespace headway {

struct Behavior {
  std::string_view name;
  /// Whether the behavior moves a packet on to its next segment. The others are last segments only.
  bool is_transit = false;
  bool has_adjacency = false;
  /// What the behavior decapsulates as a last segment. A transit behavior needs USD for that.
  bool takes_ipv4 = true;
  bool takes_ipv6 = true;

  bool operator==(const Behavior&) const = default;
};

inline constexpr auto kBehaviors = std::to_array<Behavior>({
    {.name = "End", .is_transit = true},
    {.name = "End.X", .is_transit = true, .has_adjacency = true},
    {.name = "End.DX4", .has_adjacency = true, .takes_ipv6 = false},
    {.name = "End.DX6", .has_adjacency = true, .takes_ipv4 = false},
    {.name = "End.DT4", .takes_ipv6 = false},
    {.name = "End.DT6", .takes_ipv4 = false},
    {.name = "End.DT46"},
});

/// RFC 8986, 4.16; RFC 9800, 4.1
struct Flavors {
  bool psp = false;
  bool usd = false;
  bool next_csid = false;

  bool operator==(const Flavors&) const = default;
};

struct LocalSid {
  Behavior behavior;
  Flavors flavors;
  /// For NEXT-CSID: where the block ends, and where the argument begins.
  std::uint8_t block = 0;
  std::uint8_t length = 128;
  /// The next-hop group, if the behavior has an adjacency.
  Slot adjacency = 0;
  /// The routing table in which a decapsulated packet goes on.
  TableId table = kDefaultTable;

  bool operator==(const LocalSid&) const = default;
};

}  // namespace headway
