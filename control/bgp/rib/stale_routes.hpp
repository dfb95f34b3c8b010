// What becomes of a peer's routes when its session ends: graceful restart, and stale routes.
//
// A scheduled path outlives its peering, which is what schedules are for: it stays, marked stale,
// until its last window has closed, its peer's stale time is over, or the peer returns without it.
// Other routes stay only through a graceful restart (RFC 4724, 4.2).
//
// A peer may have sent a full table, so these events only queue a sweep, which step() carries out.
// A sweep visits only one peer's routes of one family, and the sweeps take turns. So the routes of
// a small peer go at once, whatever else the RIBs hold and whoever else was lost.
#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>
#include <limits>
#include <map>
#include <utility>

#include "base/change_set.hpp"
#include "bgp/rib/rib.hpp"

namespace headway::bgp {

class StaleRoutes {
 public:
  /// `wake` asks for step() to be called.
  StaleRoutes(Rib& rib, Wake wake) : rib_(rib), wake_(std::move(wake)) {}

  void peer_up(const SessionContext& session, Now now);
  /// Graceful restart applies only if the connection was lost without a NOTIFICATION.
  void peer_down(const SessionContext& session, bool connection_lost, Now now);
  /// Drops the routes that the peer has not sent again since it came back.
  void end_of_rib(const IpAddress& peer, RouteFamily family);
  /// RFC 4760, 7. No route of the family can stay, because no withdrawal would reach it.
  void family_broken(const IpAddress& peer, RouteFamily family);

  /// Takes back a path that was held before a restart, unless it has run out meanwhile.
  void restore(const Nlri& nlri, RibEntry entry, const PeerSettings& peer, Instant now);

  /// Call about once a second.
  void tick(Now now);
  /// Deals with at most one NLRI. Returns false if nothing was left to do.
  bool step(Instant now);

 private:
  using PeerFamily = std::pair<IpAddress, RouteFamily>;

  struct Sweep {
    /// Routes of later sessions are left alone.
    std::uint32_t last_session;
    /// A sweep may meet a route twice, so applying this again must change nothing.
    Rib::Revision revision;
    /// The sweep goes through the peer's routes from the last to the first. Those at this position
    /// and above are done.
    std::size_t done_from = std::numeric_limits<std::size_t>::max();
  };

  /// The last session of the peer that has ended.
  std::uint32_t ended_session(const IpAddress& peer) const { return rib_.counts(peer).session - 1; }
  bool has_routes_to_sweep(const PeerFamily& routes, const Sweep& sweep) const;
  void queue(const PeerFamily& routes, Sweep sweep);
  bool advance(const PeerFamily& routes, Sweep& sweep);
  void end_graceful_restart(PeerFamily routes);

  Rib& rib_;
  Wake wake_;
  /// The sweeps of one peer and family run in the order of their events. No queue is empty.
  std::map<PeerFamily, std::deque<Sweep>> sweeps_;
  PeerFamily last_turn_;
  /// When each graceful restart runs out.
  std::map<PeerFamily, SteadyTime> restart_deadlines_;
};

}  // namespace headway::bgp
