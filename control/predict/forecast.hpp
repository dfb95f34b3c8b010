// What a policy or a service will do if nothing but time changes: schedules run, and stale paths
// expire. A dead list stays dead until its window closes, and all other probes are answered. This
// is the only predictor, and decide() settles each instant that it reports.
//
// Schedules can interleave without end, so each search gives up after a bounded number of steps,
// and then finds nothing.
#pragma once

#include <memory>
#include <optional>
#include <span>

#include "cats/service_compiler.hpp"
#include "predict/state_chart.hpp"

namespace headway {

class PolicyForecast {
 public:
  /// `timeline` was built from `candidates`.
  PolicyForecast(std::shared_ptr<const Timeline> timeline, std::span<const Candidate> candidates,
                 Instant now);
  PolicyForecast(const CompiledPolicy& policy, Instant now)
      : PolicyForecast(policy.timeline, policy.candidates, now) {}

  /// When other lists come into force.
  std::optional<Instant> next_change() const;
  /// When a path becomes the active one, or stops being that.
  std::optional<Instant> next_change(std::size_t rank) const;
  /// The first period without a path that has not yet begun.
  std::optional<Period> next_gap() const;

  /// A row for each path in order of preference, and behind it one for each of its planned lists.
  StateChart chart(Instant until) const;

 private:
  Instant next_list_change(std::span<const PlannedPath> paths, Duration hold) const;
  Instant next_guarded_change(std::size_t rank, std::size_t steps) const;

  /// Each stale path's windows end at its expiry.
  std::shared_ptr<const Timeline> timeline_;
  std::span<const PlannedPath> paths_;
  Instant now_;
  std::optional<std::size_t> active_;
  bool goes_by_preference_;
  /// About how many comparisons one step of a search takes.
  std::size_t cost_;
};

/// A row for each of the service's places. The chart outlasts changes to the service.
StateChart forecast_service(const CompiledService& compiled, const PolicyCompiler& policies,
                            Period period);

}  // namespace headway
