#pragma once

#include "cpu/compiled_for.hpp"
#include "fib/fib.hpp"
#include "queues/request_queue.hpp"
#include "trace/packet_trace.hpp"

struct rte_mempool;

namespace headway {

/// What all stages of one worker use.
struct Context {
  /// The generation that the current burst keeps to.
  const Generation& fib() const { return *generation; }
  void take_up_generation() { generation = &generations.in_force(); }

  /// Returns the packets whose destination is in the table, and sets their results. Those of the
  /// other `packets` are spoilt.
  IndexSet look_up(TableKind table, Burst& burst, IndexSet packets) const {
    if (burst.trace != nullptr && !packets.empty()) note_lookup(burst, fib(), table);
    const auto in = [&](Family family, IndexSet of_family) {
      const LpmTable& prefixes = fib().prefixes(table, family);
      if ((packets & of_family).empty() || prefixes.empty()) return IndexSet{};
      return prefixes.lookup(packets & of_family, burst.destinations, burst.results, instructions);
    };
    return in(Family::kIpv4, burst.ipv4) | in(Family::kIpv6, burst.ipv6);
  }

  bool is_from_core(const Burst& burst) const {
    return settings.ports[burst.in_port].role == PortSettings::Role::kCore;
  }

  const DataplaneSettings& settings;
  const Fib& generations;
  WorkerCounters& counters;
  RequestQueue& requests;
  /// For fragments, and for what is put together from them. No port has larger buffers.
  rte_mempool& pool;
  Instructions instructions = choose_instructions(settings.instructions);
  const Generation* generation = nullptr;
};

}  // namespace headway
