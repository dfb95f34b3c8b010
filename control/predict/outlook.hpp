// What a policy will do if nothing but time changes: schedules run, and stale paths expire.
//
// Schedules can interleave without end, so each search gives up after a bounded number of steps,
// and then finds nothing.
#pragma once

#include <optional>
#include <span>
#include <vector>

#include "headway/fib/timeline.hpp"
#include "model/policy.hpp"

namespace headway {

/// A time in which a policy has no path.
struct Gap {
  Instant from{};
  /// Absent if no path comes back.
  std::optional<Instant> until;

  bool operator==(const Gap&) const = default;
};

class Outlook {
 public:
  /// `planned` was built from `candidates`, and must outlive this.
  Outlook(std::span<const PlannedPath> planned, std::span<const Candidate> candidates, Instant now);

  /// When other lists come into force.
  std::optional<Instant> next_change() const;
  /// When a path becomes the active one, or stops being that.
  std::optional<Instant> next_change(std::size_t rank) const;
  /// The first gap that has not yet begun.
  std::optional<Gap> next_gap() const;

 private:
  /// The times at which one of the paths from `first` up to `last` is valid.
  std::span<const Windows> validity(std::size_t first, std::size_t last) const;
  Instant next_list_change(std::size_t rank) const;

  std::span<const PlannedPath> planned_;
  Instant now_;
  /// The number of paths if none is active.
  std::size_t active_ = 0;
  std::vector<Windows> windows_;
  /// Where each path's windows start, and where the last one's end.
  std::vector<std::size_t> offsets_;
};

}  // namespace headway
