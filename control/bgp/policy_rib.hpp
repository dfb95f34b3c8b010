// The SR Policy routes of all peers. The best route of each NLRI is a candidate path.
//
// A scheduled path outlives its peering, which is what schedules are for: it stays, marked stale,
// until its last window has closed, its peer's stale time is over, or the peer returns without it.
#pragma once

#include <map>
#include <set>
#include <vector>

#include "bgp/best_path.hpp"
#include "bgp/nlri.hpp"
#include "policy/store.hpp"

namespace headway::bgp {

class PolicyRib {
 public:
  struct Tally {
    std::size_t paths = 0;
    std::size_t stale = 0;
  };

  explicit PolicyRib(PolicyStore& store) : store_(store) {}

  void set(const PolicyNlri& nlri, const Rank& rank, Candidate candidate);
  void erase(const PolicyNlri& nlri, const IpAddress& peer);

  /// Whether any peer's route for the NLRI has a schedule with these windows.
  bool holds(const PolicyNlri& nlri, const Windows& windows) const;

  /// The peer's routes of a family can no longer be relied on. Scheduled ones stay until `limit` at
  /// most.
  void lose(const IpAddress& peer, RouteFamily family, Instant limit, Instant now);
  /// The peer has sent all that it has of a family.
  void drop_stale(const IpAddress& peer, RouteFamily family);
  void expire(Instant now);

  Tally tally(const IpAddress& peer) const;

 private:
  struct Route {
    Rank rank;
    Candidate candidate;
  };

  template <class Visit>
  void for_each_route(const IpAddress& peer, RouteFamily family, Visit visit);
  void select(const PolicyNlri& nlri);

  PolicyStore& store_;
  std::map<PolicyNlri, std::map<IpAddress, Route>> routes_;
  std::map<IpAddress, Tally> tallies_;
  std::set<std::tuple<Instant, PolicyNlri, IpAddress>> expiries_;
};

}  // namespace headway::bgp
