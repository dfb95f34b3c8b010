#pragma once

#include <span>

#include "headway/journey.hpp"
#include "tables/tables.hpp"

struct rte_mempool;

namespace headway {

/// Runs a made-up packet through a pipeline of its own, on the thread that writes `tables`. It
/// reads the workers' `flows`, and counts nothing. No buffer is taken from `pool`.
Journey rehearse(const PacketKey& packet, PortIndex port, Now now,
                 const DataplaneSettings& settings, const Tables& tables,
                 std::span<const FlowTable> flows, rte_mempool& pool);

}  // namespace headway
