#pragma once

#include <span>

#include "fib/fib.hpp"
#include "headway/dataplane/packet_trace.hpp"

struct rte_mempool;

namespace headway {

/// Runs a made-up packet through a pipeline of its own, on the thread that writes `tables`. It
/// reads the workers' `flows`, and counts nothing. No buffer is taken from `pool`.
PacketTrace simulate(const PacketKey& packet, PortIndex port, Now now,
                     const DataplaneSettings& settings, const Fib& tables,
                     std::span<const FlowTable> flows, rte_mempool& pool);

}  // namespace headway
