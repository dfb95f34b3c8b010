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
  /// Of a list that is usable, and whose path is open.
  Doubts doubts;
  bool is_active = false;
};

struct PathStatus {
  PathState state = PathState::kUsable;
  bool is_active = false;
  /// What is wrong with an invalid path.
  std::string fault;
  /// One for each list of the candidate path.
  std::vector<ListStatus> lists;
  /// Of its best lists.
  Doubts doubts;
  /// Whether packets are being held for this path.
  bool is_awaited = false;
  /// Whether the path is usable, and gives way to one that is less preferred, or to the hold queue.
  bool is_passed_over = false;
};

/// One for each candidate path, in order of preference.
std::vector<PathStatus> path_statuses(const PolicyKey& key, const CompiledPolicy& policy,
                                      const BindingSids& binding_sids, Moment now);

struct InstanceStatus {
  /// Why an instance takes no new flows.
  enum class Reason : std::uint8_t {
    kNone,
    kSiteDown,
    kNoPath,
    kPathInactive,
    kPathDoubtful,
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
  ServiceStatus(const Service& service, Moment now);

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
