// How much a headend takes. docs/reliability.md says what happens past each limit.
#pragma once

#include <cstddef>

#include "headway/fib/fib.hpp"

namespace headway {

inline constexpr std::size_t kMaxPolicies = slot_capacity(SlotKind::kPolicy);
inline constexpr std::size_t kMaxPathsPerPolicy = 4096;
/// For a path, or for one of its lists. A BGP message cannot hold as many.
inline constexpr std::size_t kMaxSchedules = 4096;
inline constexpr std::size_t kMaxServices = slot_capacity(SlotKind::kService);

inline constexpr std::size_t kMaxPeers = 4096;
inline constexpr std::size_t kMaxRoutesPerPeer = 4'194'304;
/// From all peers, for one NLRI.
inline constexpr std::size_t kMaxPathsPerRoute = 4096;

inline constexpr std::size_t kMaxFileSize = 256U << 20;
inline constexpr std::size_t kMaxFileValues = 16'777'216;
/// For any list of values, and for the services of a path or the instances of a service.
inline constexpr std::size_t kMaxListSize = 16'384;

}  // namespace headway
