// What all stages of one worker share: the FIB, the cache, the counters and the tracer.
#pragma once

#include "cpu/compiled_for.hpp"
#include "fib/generation.hpp"
#include "queues/probe_channel.hpp"
#include "queues/request_queue.hpp"
#include "stages/common/selection_cache.hpp"
#include "trace/tracer.hpp"

struct rte_mempool;

namespace headway {

struct Context {
  /// The FIB generation that the current burst keeps to.
  const Generation& fib() const { return *generation; }

  /// Looks each packet's destination up in its own routing table. Returns the packets that match a
  /// prefix, and sets their results. The results of the other `packets` are unspecified afterwards.
  IndexSet look_up(TableKind kind, Burst& burst, IndexSet packets) const {
    if (packets.empty()) return packets;
    if (tracer.is_active() || !burst.in_other_table.empty()) [[unlikely]] {
      return look_up_slowly(kind, burst, packets);
    }
    return look_up_in(burst.port_table, kind, burst, packets, burst.results);
  }
  IndexSet look_up_in(TableId table, TableKind kind, const Burst& burst, IndexSet packets,
                      FibResults& results) const {
    const auto in = [&](Family family, IndexSet of_family) {
      if ((packets & of_family).empty()) return IndexSet{};
      const LpmTable& prefixes = fib().prefixes(table, kind, family);
      if (prefixes.empty()) return IndexSet{};
      return prefixes.lookup(packets & of_family, burst.destinations, results, instructions);
    };
    return in(Family::kIpv4, burst.ipv4) | in(Family::kIpv6, burst.ipv6);
  }
  /// For a traced packet, or a burst that spans routing tables.
  IndexSet look_up_slowly(TableKind kind, Burst& burst, IndexSet packets) const;

  Moment moment(const Now& now) const { return {now.wall, probes}; }

  /// The policy's cache entry, with what is in force now. The slot must have a timeline.
  PolicyCacheEntry& policy(Slot slot, const Now& now) const {
    PolicyCacheEntry& cached = cache.policies()[slot];
    if (cache.now() >= cached.until) fill_policy(slot, now);
    return cached;
  }
  void fill_policy(Slot slot, const Now& now) const;

  /// Every stage counts the drop of one of the burst's packets through this.
  void drop(Drop reason) const {
    counters[reason].add();
    if (tracer.is_active()) [[unlikely]] {
      tracer.drop(reason);
    }
  }
  void count(PacketEvent event, std::size_t packets = 1) const {
    counters[event].add(packets);
    if (tracer.is_active() && packets != 0) [[unlikely]] {
      tracer.event(event);
    }
  }
  /// Leaves out the packets that were counted before they went into the neighbor queue.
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
  ProbeChannel& probe_channel;
  /// Only `explain` assumes anything else.
  Moment::Probes probes = Moment::Probes::kAsKnown;
  Instructions instructions = choose_instructions(settings.instructions);
  const Generation* generation = nullptr;
  Tracer tracer;
};

}  // namespace headway
