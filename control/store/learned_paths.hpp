// Scheduled candidate paths from BGP, as the state file keeps them. These types are the disk
// format, and do not follow the RIB's.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "model/policy.hpp"

namespace headway {

/// A path, and what BGP's decision process needs to rank it again.
struct LearnedRoute {
  IpAddress peer;
  IpAddress router_id;
  std::uint32_t local_pref = 0;
  std::uint32_t as_path_length = 0;
  std::uint32_t neighbor_as = 0;
  std::uint32_t med = 0;
  std::uint32_t cluster_list_length = 0;
  std::uint8_t origin = 0;
  bool internal = false;
  Instant received;
  std::shared_ptr<const CandidatePath> path;
  Originator originator;
};

struct LearnedPath {
  LearnedRoute route;
  std::uint32_t path_id = 0;
  /// Absent if the path's session was up when the record was written.
  std::optional<Instant> stale_until;
};

/// The paths of one SR Policy NLRI, from all peers.
struct LearnedPaths {
  PolicyKey policy;
  std::uint32_t distinguisher = 0;
  std::vector<LearnedPath> paths;
};

}  // namespace headway
