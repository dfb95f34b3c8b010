// A path's windows at the time of sending: whether one is open, and what is left of them.
#pragma once

#include <optional>

#include "model/policy.hpp"

namespace headway::bgp {

/// Whether a window of the path's schedules, or of its lists', overlaps [from, until).
bool has_window_in(const CandidatePath& path, Instant from, Instant until);
/// The same, but a path or list without a schedule is always open.
bool is_open_in(const CandidatePath& path, Instant from, Instant until);

/// Lower is sent first, beginning with the best open path (RFC 9256, 2.9). The peer may hold that
/// path under a distinguisher that now belongs to another, and must have it anew before it is
/// replaced there.
std::uint64_t sending_order(const CandidatePath& path, std::uint32_t distinguisher, Instant now);

/// The same windows from `from` on, and none before. A recurring schedule that is in mid-window
/// gives two, and the rest of that window gets the id with its highest bit set.
std::vector<Schedule> remaining(const Schedule& schedule, Instant from);

/// Leaves out the lists whose windows are all over. Gives nothing if none is left.
std::optional<CandidatePath> remaining(CandidatePath path, Instant from);

}  // namespace headway::bgp
