#include "predict/status.hpp"

#include "compile/policy/timeline_builder.hpp"

namespace headway {
namespace {

ListStatus list_status(const CompiledPolicy& policy, std::size_t rank, std::size_t index,
                       Moment now) {
  const auto valid = check_list(*policy.candidates[rank].path, index,
                                std::bind_front(&CompiledPolicy::next_hops, &policy));
  if (!valid) return {ListState::kInvalid, valid.error()};
  const PlannedPath& path = policy.timeline->paths[rank];
  const auto [state, doubts] = evaluate(path, index, now);
  return {state, {}, is_open(path.windows, now.time) ? doubts : Doubts{}};
}

InstanceStatus::Reason why_passed_over(const Pool& pool, const Instance& instance,
                                       Instance::State state) {
  using Reason = InstanceStatus::Reason;
  if (pool.tier == Pool::Tier::kDown) return Reason::kSiteDown;
  if (instance.paths.empty()) return Reason::kNoPath;
  if (state == Instance::State::kClosed) return Reason::kPathInactive;
  if (state < Instance::State::kDraining) return Reason::kPathDoubtful;
  if (state == Instance::State::kDraining) return Reason::kDraining;
  if (pool.tier == Pool::Tier::kFull) return Reason::kFull;
  return pool.tier == Pool::Tier::kNoMetrics ? Reason::kNoMetrics : Reason::kAnotherIsBetter;
}

}  // namespace

std::vector<PathStatus> path_statuses(const PolicyKey& key, const CompiledPolicy& policy,
                                      const BindingSids& binding_sids, Moment now) {
  const Selection selection = policy.timeline->at(now);
  const auto active = policy.timeline->rank_of(selection);
  std::vector<PathStatus> statuses(policy.candidates.size());
  for (std::size_t rank = 0; rank < statuses.size(); ++rank) {
    const CandidatePath& path = *policy.candidates[rank].path;
    PathStatus& status = statuses[rank];
    const auto [state, own] = evaluate(policy.timeline->paths[rank], now);
    status = {.state = state,
              .is_active = rank == active,
              .doubts = own.doubts,
              .is_awaited = rank == active && selection.waits,
              .is_passed_over = state == PathState::kUsable && own.standing() < Doubts::kClear &&
                                (rank < active || (selection.waits && rank != active))};
    if (status.state == PathState::kInvalid) {
      // The Binding SID may have come free since the policy was compiled.
      const auto valid = check_path(path, std::bind_front(&BindingSids::check, &binding_sids, key));
      status.fault = valid ? "it waits for its Binding SID" : valid.error();
    }
    for (std::size_t i = 0; i < path.lists.size(); ++i) {
      status.lists.push_back(list_status(policy, rank, i, now));
      status.lists.back().is_active =
          status.is_active && i < kMaxListsPerPath && selection.lists.contains(i);
    }
  }
  return statuses;
}

ServiceStatus::ServiceStatus(const Service& service, Moment now) {
  for (const Pool& pool : service.pools) {
    std::vector<InstanceStatus>& statuses = pools_.emplace_back();
    for (const Instance& instance : pool.instances) {
      const Instance::State state = instance.state(now, service.affinity.drain);
      statuses.push_back(
          {.reason = why_passed_over(pool, instance, state),
           .is_live = state != Instance::State::kClosed && pool.tier != Pool::Tier::kDown,
           .is_draining = state == Instance::State::kDraining});
    }
  }

  std::vector<std::pair<InstanceStatus*, double>> winners;
  Service::Precedence best;
  service.for_each_candidate(now, [&](const Pool& pool, const Instance& instance,
                                      const Service::Precedence& precedence, double weight) {
    if (precedence < best) return;
    if (std::exchange(best, precedence) < precedence) winners.clear();
    auto& statuses = pools_[static_cast<std::size_t>(&pool - service.pools.data())];
    winners.emplace_back(&statuses[static_cast<std::size_t>(&instance - pool.instances.data())],
                         weight);
  });
  double total = 0;
  for (const auto& [status, weight] : winners) total += weight;
  for (const auto& [status, weight] : winners) {
    status->reason = InstanceStatus::Reason::kNone;
    status->share = weight / total;
  }
  is_up_ = !winners.empty();
}

}  // namespace headway
