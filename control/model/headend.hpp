// This node's part in SRv6, as its configuration gives it.
#pragma once

#include <optional>
#include <vector>

#include "base/prefix_map.hpp"
#include "headway/fib/local_sid.hpp"
#include "model/steering.hpp"

namespace headway {

/// A [[sid_structure]]: the bit lengths of the SIDs within a prefix.
struct SidFormat {
  std::uint8_t block = 32;
  std::uint8_t node = 16;
  std::uint8_t function = 0;
  bool next_csid = true;

  bool operator==(const SidFormat&) const = default;
};

struct LocalSidSettings {
  /// Without its adjacency.
  LocalSid sid;
  PortIndex port = 0;
  std::vector<IpAddress> via;

  bool operator==(const LocalSidSettings&) const = default;
};

struct Headend {
  /// What the formats say of a SID, in the terms in which BGP would signal it.
  std::optional<SidStructure> structure_of(const Ipv6Address& sid) const;
  /// What was signaled wins over the formats.
  Segment segment(const Ipv6Address& sid, std::optional<SidStructure> signaled) const;
  /// The path's service SID, if it has one.
  std::optional<Segment> last_segment(const RoutePath& path) const;

  Ipv6Address source;
  /// For the ICMP errors of ports that have no IPv4 address.
  std::optional<IpAddress> source_ipv4;
  Encap encap = Encap::kFull;
  bool compress = true;
  PrefixMap<SidFormat> formats;
  std::vector<Prefix> sid_blocks;
  PrefixMap<LocalSidSettings> local_sids;
  HandoverOptions handover;
  ProbeOptions probe;
  ReflectorSettings reflector;
};

}  // namespace headway
