// Why a path, a segment list or a service instance does or does not carry packets at an instant, as
// typed values. Every view takes its reasons from here.
#pragma once

#include <string>
#include <vector>

#include "cats/service_compiler.hpp"

namespace headway {

struct ListStatus {
  ListState state = ListState::kUsable;
  /// What is wrong with an invalid list.
  std::string fault;
};

struct PathStatus {
  PathState state = PathState::kUsable;
  bool is_active = false;
  /// What is wrong with an invalid path.
  std::string fault;
  /// One for each list of the candidate path.
  std::vector<ListStatus> lists;
};

/// One for each candidate path, in order of preference.
std::vector<PathStatus> path_statuses(const PolicyKey& key, const CompiledPolicy& policy,
                                      const BindingSids& binding_sids, Instant now);

struct InstanceStatus {
  /// Why an instance takes no new flows.
  enum class Reason : std::uint8_t {
    kNone,
    kSiteDown,
    kNoPath,
    kPathInactive,
    kDraining,
    kFull,
    kNoMetrics,
    kAnotherIsBetter
  };

  bool takes_new_flows() const { return reason == Reason::kNone; }

  Reason reason = Reason::kNone;
  /// A live instance keeps the flows that it has.
  bool is_live = false;
  bool is_draining = false;
  /// The fraction of the service's new flows that the instance takes.
  double share = 0;
};

class ServiceStatus {
 public:
  ServiceStatus(const Service& service, Instant now);

  /// Whether any instance takes new flows.
  bool is_up() const { return is_up_; }
  const InstanceStatus& of(std::size_t pool, std::size_t instance) const {
    return pools_[pool][instance];
  }
  const InstanceStatus& of(const CompiledService::Place& place) const {
    return of(place.pool, place.instance);
  }

 private:
  std::vector<std::vector<InstanceStatus>> pools_;
  bool is_up_ = false;
};

}  // namespace headway
