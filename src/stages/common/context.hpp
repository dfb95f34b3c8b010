// What all stages of one worker share: the FIB, the cache, the counters and the tracer.
#pragma once

#include "cpu/compiled_for.hpp"
#include "fib/generation.hpp"
#include "queues/request_queue.hpp"
#include "stages/common/selection_cache.hpp"
#include "trace/tracer.hpp"

struct rte_mempool;

namespace headway {

struct Context {
  /// The FIB generation that the current burst keeps to.
  const Generation& fib() const { return *generation; }

  /// Returns the packets whose destination matches a prefix, and sets their results. The results of
  /// the other `packets` are overwritten too.
  IndexSet look_up(TableKind kind, Burst& burst, IndexSet packets) const {
    if (tracer.is_active()) [[unlikely]]
      return look_up_traced(kind, burst, packets);
    const auto in = [&](Family family, IndexSet of_family) {
      const LpmTable& prefixes = fib().prefixes(kind, family);
      if ((packets & of_family).empty() || prefixes.empty()) return IndexSet{};
      return prefixes.lookup(packets & of_family, burst.destinations, burst.results, instructions);
    };
    return in(Family::kIpv4, burst.ipv4) | in(Family::kIpv6, burst.ipv6);
  }
  [[gnu::cold]] IndexSet look_up_traced(TableKind kind, Burst& burst, IndexSet packets) const;

  /// Calls select() if the timeline's index does not reach `now`, and counts that.
  Selection selection_at(const Timeline& timeline, Instant now) const;

  /// Every stage counts the drop of one of the burst's packets through this.
  void drop(Drop reason) const {
    counters[reason].add();
    if (tracer.is_active()) [[unlikely]]
      tracer.drop(reason);
  }
  void count(PacketEvent event, std::size_t packets = 1) const {
    counters[event].add(packets);
    if (tracer.is_active() && packets != 0) [[unlikely]]
      tracer.event(event);
  }
  /// Leaves out the packets that were counted before they went into the hold queue.
  void count_once(PacketEvent event, const Burst& burst, IndexSet packets) const {
    count(event, (packets - burst.resumed).size());
  }

  bool is_from_core(const Burst& burst) const {
    return settings.ports[burst.in_port].role == PortSettings::Role::kCore;
  }

  const DataplaneSettings& settings;
  WorkerCounters& counters;
  SelectionCache& cache;
  RequestQueue& requests;
  /// For fragments, and for what is reassembled from them. No port has larger buffers.
  rte_mempool& pool;
  Instructions instructions = choose_instructions(settings.instructions);
  const Generation* generation = nullptr;
  Tracer tracer;
};

}  // namespace headway
