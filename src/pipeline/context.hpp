#pragma once

#include "cpu/compiled_for.hpp"
#include "pipeline/notes.hpp"
#include "tables/notice_board.hpp"
#include "tables/tables.hpp"

struct rte_mempool;

namespace headway {

/// What all stages of one worker use.
struct Context {
  /// The edition that the current burst keeps to.
  const Edition& tables() const { return *edition; }
  void take_up_edition() { edition = &editions.in_force(); }

  /// Returns the packets whose destination is in the table, and sets their targets. Those of the
  /// other `packets` are spoilt.
  IndexSet look_up(Lookup table, Burst& burst, IndexSet packets) const {
    if (burst.journey != nullptr && !packets.empty()) note_lookup(burst, tables(), table);
    const auto in = [&](Family family, IndexSet of_family) {
      const PrefixTable& prefixes = tables().prefixes(table, family);
      if ((packets & of_family).empty() || prefixes.empty()) return IndexSet{};
      return prefixes.lookup(packets & of_family, burst.destinations, burst.targets, instructions);
    };
    return in(Family::kIpv4, burst.ipv4) | in(Family::kIpv6, burst.ipv6);
  }

  bool is_from_core(const Burst& burst) const {
    return settings.ports[burst.in_port].role == PortSettings::Role::kCore;
  }

  const DataplaneSettings& settings;
  const Tables& editions;
  WorkerCounters& counters;
  NoticeQueue& notices;
  /// For fragments, and for what is put together from them. No port has larger buffers.
  rte_mempool& pool;
  Instructions instructions = choose_instructions(settings.instructions);
  const Edition* edition = nullptr;
};

}  // namespace headway
