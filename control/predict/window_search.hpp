// Searches for the next instant at which some paths are up, or down. select() judges each instant
// that is tried. The windows only say how far it is safe to skip, which lets a search see past a
// dense schedule that a long window covers.
#pragma once

#include <span>

#include "headway/fib/timeline.hpp"

namespace headway {

/// The first instant from `time` on at which one of the paths is usable, or kNever.
Instant first_up(std::span<const PlannedPath> paths, Instant time);

/// The first instant from `time` on at which none is usable. kNever if there is no such instant, or
/// if the steps run out.
Instant first_down(std::span<const PlannedPath> paths, Instant time, std::size_t& steps_left);

}  // namespace headway
