#pragma once

#include <cstdint>
#include <optional>

#include "pipeline/burst.hpp"
#include "tables/counters.hpp"

namespace headway {

/// Validates every frame of the burst and hashes its flow. A packet ends up in `ipv4` or `ipv6`; in
/// `to_linux` if it is not unicast IP for a router at `port_mac`; or counted as a drop.
/// Without `port_mac`, any unicast frame is taken.
void parse(Burst& burst, std::optional<MacAddress> port_mac, std::uint64_t hash_seed,
           WorkerCounters& counters);

}  // namespace headway
