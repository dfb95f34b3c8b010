// The entries that the stages make in the packet trace of a traced packet. It is alone in its
// burst.
#pragma once

#include "fib/generation.hpp"
#include "packet/burst.hpp"

namespace headway {

struct Placement;

[[gnu::cold]] void note_lookup(const Burst& burst, const Generation& tables, TableKind table);
[[gnu::cold]] void note_rule(const Burst& burst, const Classifier& classifier,
                             std::size_t position);
[[gnu::cold]] void note_policy(const Burst& burst, Slot policy, const Timeline& timeline);
[[gnu::cold]] void note_placement(const Burst& burst, const Placement& placement);
/// For a packet that has its list.
[[gnu::cold]] void note_tunnel(const Burst& burst, const Generation& tables, bool is_appended);
[[gnu::cold]] void note_next_hops(const Burst& burst, const Generation& tables, Slot next_hops);

}  // namespace headway
