// The largest inner packet that the workers encapsulate whole (RFC 2473, 6.7), for showing.
#pragma once

#include "compile/policy/policy_compiler.hpp"

namespace headway {

/// `last_sid` may be null.
inline std::uint16_t tunnel_mtu(const AdjacencyCompiler& adjacencies, const Encapsulation& list,
                                const Segment* last_sid) {
  const std::uint16_t link = adjacencies.mtu(list.next_hops);
  return link - std::min(link, AppendedList(list, last_sid, list.shape.encap).shape.size());
}

/// The smallest among the lists in force, if there are any.
inline std::optional<std::uint16_t> policy_mtu(const AdjacencyCompiler& adjacencies,
                                               const CompiledPolicy& policy,
                                               const Segment* last_sid, Instant now) {
  const Selection selection = policy.timeline->at(now);
  std::optional<std::uint16_t> smallest;
  for (const std::size_t list : selection.lists) {
    const std::uint16_t mtu =
        tunnel_mtu(adjacencies, selection.path->encapsulations[list], last_sid);
    smallest = std::min(mtu, smallest.value_or(mtu));
  }
  return smallest;
}

}  // namespace headway
