// Converts between the RIB's SR Policy routes and the state file's records of them.
#pragma once

#include <optional>
#include <span>

#include "bgp/family/nlri.hpp"
#include "bgp/route/rib_entry.hpp"
#include "store/learned_paths.hpp"

namespace headway {

/// Nothing if the state file does not keep routes of the NLRI's family.
std::optional<LearnedPaths> to_learned_paths(const bgp::Nlri& nlri,
                                             std::span<const bgp::RibEntry> entries);

/// The entry has no extended communities, which the state file does not keep.
bgp::RibEntry to_rib_entry(const LearnedPath& learned);

}  // namespace headway
