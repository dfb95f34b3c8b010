#include "bgp/rib/stale_routes.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace headway::bgp {
namespace {

/// How long a peer that has restarted may take to send End-of-RIB (RFC 4724, 4.2).
constexpr Duration kEndOfRibWait = 6min;

/// Until when its schedule keeps a route whose session was lost at `lost`.
std::optional<Instant> schedule_keeps(const RibEntry& entry, Duration stale_time, Instant lost) {
  const auto end = entry.attributes->end_of_schedule();
  if (!end) return std::nullopt;
  // The state file and `show` have this time in whole seconds.
  const Instant until = std::min(saturating_add(whole_seconds(lost), stale_time), *end);
  return until > lost ? std::optional(until) : std::nullopt;
}

bool drop(const RibEntry& /*entry*/) { return false; }

}  // namespace

void StaleRoutes::peer_up(const SessionContext& session, Now now) {
  const auto& restart = session.agreed.graceful_restart;
  for (const FamilyInfo& family : kFamilies) {
    const auto deadline = restart_deadlines_.find({session.peer.address, family.id});
    if (deadline == restart_deadlines_.end()) continue;
    if (restart && restart->still_forwarding.contains(family.id)) {
      deadline->second = now.steady + kEndOfRibWait;
    } else {
      end_graceful_restart(deadline->first);
    }
  }
}

void StaleRoutes::peer_down(const SessionContext& session, bool connection_lost, Now now) {
  const PeerSettings& peer = session.peer;
  const auto& restart = session.agreed.graceful_restart;
  rib_.end_session(peer.address);
  const std::uint32_t ended = ended_session(peer.address);
  for (const FamilyInfo& family : kFamilies) {
    const PeerFamily routes{peer.address, family.id};
    const bool graceful = connection_lost && restart && restart->restart_time != 0s &&
                          restart->families.contains(family.id);
    restart_deadlines_.erase(routes);
    if (graceful) restart_deadlines_[routes] = now.steady + restart->restart_time;

    const auto mark_stale = [=, stale_time = peer.stale_time](RibEntry& entry) {
      // RFC 4724, 4.2: a route is not carried through two restarts in a row.
      const bool was_current = entry.session == ended;
      entry.kept_by_graceful_restart = graceful && was_current;
      if (was_current) entry.keep_by_schedule_until(schedule_keeps(entry, stale_time, now.wall));
      return entry.is_stale();
    };
    queue(routes, {ended, mark_stale});
  }
}

void StaleRoutes::end_of_rib(const IpAddress& peer, RouteFamily family) {
  restart_deadlines_.erase({peer, family});
  queue({peer, family}, {ended_session(peer), drop});
}

void StaleRoutes::family_broken(const IpAddress& peer, RouteFamily family) {
  queue({peer, family}, {rib_.counts(peer).session, drop});
}

void StaleRoutes::restore(const Nlri& nlri, RibEntry entry, const PeerSettings& peer, Instant now) {
  // If the session was up at the crash, the time of its end is not known, so the stale time starts
  // now. A clock that has not been set yet must not cut the stale time short.
  const auto until =
      schedule_keeps(entry, peer.stale_time, std::max(now, entry.attributes->received));
  const Instant stored = entry.kept_by_schedule_until().value_or(kNever);
  if (!until || stored <= now) {
    return log::warn("{} is forgotten: its windows or its stale time are over", describe(nlri));
  }
  entry.keep_by_schedule_until(std::min(*until, stored));
  rib_.set(nlri, std::move(entry), true);
}

void StaleRoutes::tick(Now now) {
  for (auto next = restart_deadlines_.begin(); next != restart_deadlines_.end();) {
    const auto [routes, deadline] = *next++;
    if (now.steady <= deadline) continue;
    log::info("peer {}: the graceful restart of {} has run out", routes.first,
              info(routes.second).name);
    end_graceful_restart(routes);
  }
  if (rib_.expired(now.wall) && wake_) wake_();
}

void StaleRoutes::end_graceful_restart(PeerFamily routes) {
  restart_deadlines_.erase(routes);
  queue(routes, {ended_session(routes.first), [](RibEntry& entry) {
                   entry.kept_by_graceful_restart = false;
                   return entry.is_stale();
                 }});
}

bool StaleRoutes::has_routes_to_sweep(const PeerFamily& routes, const Sweep& sweep) const {
  const PeerCounts& counts = rib_.counts(routes.first);
  const RouteCount& count = counts.of(routes.second);
  const std::size_t spared = sweep.last_session < counts.session ? count.current : 0;
  return count.all > spared && sweep.done_from > 0;
}

void StaleRoutes::queue(const PeerFamily& routes, Sweep sweep) {
  if (!has_routes_to_sweep(routes, sweep)) return;
  sweeps_[routes].push_back(std::move(sweep));
  if (wake_) wake_();
}

bool StaleRoutes::step(Instant now) {
  if (const auto nlri = rib_.expired(now)) {
    rib_.revise(*nlri, [now](RibEntry& entry) {
      if (entry.kept_by_schedule_until().value_or(kNever) > now) return true;
      entry.keep_by_schedule_until(std::nullopt);
      return entry.is_stale();
    });
    return true;
  }
  if (sweeps_.empty()) return false;
  auto turn = sweeps_.upper_bound(last_turn_);
  if (turn == sweeps_.end()) turn = sweeps_.begin();
  last_turn_ = turn->first;
  std::deque<Sweep>& waiting = turn->second;
  if (!advance(last_turn_, waiting.front())) waiting.pop_front();
  if (waiting.empty()) sweeps_.erase(turn);
  return true;
}

// The RIB only ever moves a route to a lower position, so a sweep from the end misses none.
bool StaleRoutes::advance(const PeerFamily& routes, Sweep& sweep) {
  if (!has_routes_to_sweep(routes, sweep)) return false;
  const IpAddress& peer = routes.first;
  sweep.done_from = std::min(sweep.done_from, rib_.counts(peer).of(routes.second).all) - 1;
  rib_.revise(rib_.nlri_at(peer, routes.second, sweep.done_from), [&](RibEntry& entry) {
    return entry.peer() != peer || entry.session > sweep.last_session || sweep.revision(entry);
  });
  return true;
}

}  // namespace headway::bgp
