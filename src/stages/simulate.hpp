// `explain`: the packet trace of a packet that nobody has sent.
#pragma once

#include <span>

#include "fib/fib.hpp"
#include "headway/dataplane/packet_trace.hpp"
#include "stages/cats/flow_table.hpp"

struct rte_mempool;

namespace headway {

/// Runs a made-up packet through a pipeline of its own, on the thread that writes `fib`. It
/// reads the workers' `flows`, and counts nothing. No buffer is taken from `pool`.
PacketTrace simulate(const PacketKey& packet, PortIndex port, Now now,
                     const DataplaneSettings& settings, const Fib& fib,
                     std::span<const FlowTable> flows, rte_mempool& pool,
                     Moment::Probes probes = Moment::Probes::kAsKnown);

}  // namespace headway
