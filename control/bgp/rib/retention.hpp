// What becomes of a peer's routes when its session ends.
//
// A scheduled path outlives its peering, which is what schedules are for: it stays, marked stale,
// until its last window has closed, its peer's stale time is over, or the peer returns without it.
// Other routes stay only through a graceful restart (RFC 4724, 4.2).
//
// A peer may have sent a full table, so these events only queue a sweep, which step() carries out.
#pragma once

#include <array>
#include <deque>
#include <map>

#include "bgp/rib/rib.hpp"

namespace headway::bgp {

class Retention {
 public:
  /// `wake` asks for step() to be called.
  Retention(Rib& rib, Wake wake) : rib_(rib), wake_(std::move(wake)) {}

  void peer_up(const SessionContext& session, Now now);
  /// Graceful restart applies only if the connection was lost without a NOTIFICATION.
  void peer_down(const SessionContext& session, bool connection_lost, Now now);
  void end_of_rib(const IpAddress& peer, RouteFamily family);
  /// RFC 4760, 7. Nothing of the family can stay, because no withdrawal would reach it.
  void family_broken(const IpAddress& peer, RouteFamily family);

  /// Takes back a path that was held before a restart, unless it has run out meanwhile.
  void restore(const PolicyNlri& nlri, RibEntry entry, const PeerSettings& peer, Instant now);

  /// Call about once a second.
  void tick(Now now);
  /// Deals with one NLRI. Returns false if nothing was left to do.
  bool step(Instant now);

 private:
  using PeerFamily = std::pair<IpAddress, RouteFamily>;

  struct Sweep {
    IpAddress peer;
    RouteFamily family;
    /// Routes of later sessions are left alone.
    std::uint32_t last_session;
    Rib::Revision revision;
    std::optional<Nlri> cursor;
  };

  /// Queues a sweep of the routes from the peer's earlier sessions.
  Sweep& sweep(const PeerFamily& routes, Rib::Revision revision);
  bool advance(Sweep& sweep);
  void end_grace(const PeerFamily& routes);

  Rib& rib_;
  Wake wake_;
  /// Those of SR Policies, which should not wait for a full table, and those of other routes.
  std::array<std::deque<Sweep>, 2> sweeps_;
  /// When each graceful restart runs out.
  std::map<PeerFamily, SteadyTime> grace_ends_;
};

}  // namespace headway::bgp
