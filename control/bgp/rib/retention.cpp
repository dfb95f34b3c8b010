#include "bgp/rib/retention.hpp"

#include <algorithm>

#include "base/log.hpp"

namespace headway::bgp {
namespace {

/// How long a peer that has restarted may take to send End-of-RIB (RFC 4724, 4.2).
constexpr Duration kEndOfRibWait = 6min;

bool is_sr_policy(RouteFamily family) { return info(family).kind == RouteKind::kSrPolicy; }

/// The two SR Policy families share one run of the RIB. Every other has its own.
Nlri start_of(RouteFamily family) {
  const Family addresses = info(family).addresses;
  if (is_sr_policy(family)) return PolicyNlri{{0, {Family::kIpv4, {}}}, 0};
  if (info(family).kind == RouteKind::kResource) return ResourceId{addresses, 0, 0};
  return Prefix{{addresses, {}}, 0};
}

/// The epoch, for a path without schedules.
Instant end_of_last_window(const CandidatePath& path) {
  Instant end{};
  for (const Windows& windows : to_windows(path.all_schedules())) {
    if (windows.start != windows.end) end = std::max(end, windows.end);
  }
  return end;
}

/// Until when its schedule keeps a route whose session was lost at `lost`.
std::optional<Instant> schedule_keeps(const Learned& learned, Duration stale_time, Instant lost) {
  if (!learned.path) return std::nullopt;
  // The state file and `show` have this time in whole seconds.
  const Instant until =
      std::min(saturating_add(whole_seconds(lost), stale_time), end_of_last_window(*learned.path));
  return until > lost ? std::optional(until) : std::nullopt;
}

bool drop(const RibEntry& /*entry*/) { return false; }

}  // namespace

void Retention::peer_up(const SessionContext& session, Now now) {
  const auto& restart = session.agreed.graceful_restart;
  for (const FamilyInfo& family : kFamilies) {
    const auto grace = grace_ends_.find({session.peer.address, family.id});
    if (grace == grace_ends_.end()) continue;
    if (restart && restart->still_forwarding.contains(family.id)) {
      grace->second = now.steady + kEndOfRibWait;
    } else {
      end_grace(PeerFamily(grace->first));
    }
  }
}

void Retention::peer_down(const SessionContext& session, bool connection_lost, Now now) {
  const PeerSettings& peer = session.peer;
  const auto& restart = session.agreed.graceful_restart;
  rib_.end_session(peer.address);
  for (const FamilyInfo& family : kFamilies) {
    const PeerFamily routes{peer.address, family.id};
    const bool graceful = connection_lost && restart && restart->restart_time != 0s &&
                          restart->families.contains(family.id);
    grace_ends_.erase(routes);
    if (graceful) grace_ends_[routes] = now.steady + restart->restart_time;

    sweep(routes, [graceful, stale_time = peer.stale_time, lost = now.wall](RibEntry& entry) {
      // RFC 4724, 4.2: a route is not carried through two restarts in a row.
      const bool was_stale = entry.is_stale();
      entry.kept_by_graceful_restart = graceful && !was_stale;
      if (!was_stale) {
        entry.kept_by_schedule_until = schedule_keeps(*entry.learned, stale_time, lost);
      }
      return entry.is_stale();
    });
  }
}

void Retention::end_of_rib(const IpAddress& peer, RouteFamily family) {
  grace_ends_.erase({peer, family});
  sweep({peer, family}, drop);
}

void Retention::family_broken(const IpAddress& peer, RouteFamily family) {
  ++sweep({peer, family}, drop).last_session;
}

void Retention::restore(const PolicyNlri& nlri, RibEntry entry, const PeerSettings& peer,
                        Instant now) {
  // When a session that was up at the crash ended is not known, so its stale time starts here. A
  // clock that has not been set yet must not cut that short.
  const auto until =
      schedule_keeps(*entry.learned, peer.stale_time, std::max(now, entry.learned->received));
  if (!until || entry.kept_by_schedule_until.value_or(kNever) <= now) {
    return log::warn("{} is forgotten: its windows or its stale time are over", describe(nlri));
  }
  entry.kept_by_schedule_until = std::min(*until, entry.kept_by_schedule_until.value_or(kNever));
  rib_.set(nlri, std::move(entry), true);
}

void Retention::tick(Now now) {
  for (auto next = grace_ends_.begin(); next != grace_ends_.end();) {
    const auto [routes, end] = *next++;
    if (now.steady <= end) continue;
    log::info("peer {}: the graceful restart of {} has run out", routes.first,
              info(routes.second).name);
    end_grace(routes);
  }
  if (rib_.expired(now.wall) && wake_) wake_();
}

void Retention::end_grace(const PeerFamily& routes) {
  grace_ends_.erase(routes);
  sweep(routes, [](RibEntry& entry) {
    entry.kept_by_graceful_restart = false;
    return entry.is_stale();
  });
}

Retention::Sweep& Retention::sweep(const PeerFamily& routes, Rib::Revision revision) {
  const auto& [peer, family] = routes;
  if (wake_) wake_();
  return sweeps_.at(is_sr_policy(family) ? 0 : 1)
      .emplace_back(Sweep{peer, family, rib_.tally(peer).session - 1, std::move(revision), {}});
}

bool Retention::step(Instant now) {
  if (const auto nlri = rib_.expired(now)) {
    rib_.revise(*nlri, [now](RibEntry& entry) {
      if (entry.kept_by_schedule_until.value_or(kNever) > now) return true;
      entry.kept_by_schedule_until.reset();
      return entry.is_stale();
    });
    return true;
  }
  for (std::deque<Sweep>& queue : sweeps_) {
    if (queue.empty()) continue;
    if (!advance(queue.front())) queue.pop_front();
    return true;
  }
  return false;
}

bool Retention::advance(Sweep& sweep) {
  const Rib::Tally tally = rib_.tally(sweep.peer);
  const Rib::Count& count = is_sr_policy(sweep.family) ? tally.policies : tally.prefixes;
  if (count.all == (sweep.last_session < tally.session ? count.current : 0)) return false;

  sweep.cursor = rib_.next(sweep.cursor.value_or(start_of(sweep.family)), !sweep.cursor);
  if (!sweep.cursor) return false;
  if (const RouteFamily family = family_of(*sweep.cursor); family != sweep.family) {
    return is_sr_policy(family) && is_sr_policy(sweep.family);
  }
  rib_.revise(*sweep.cursor, [&](RibEntry& entry) {
    return entry.peer() != sweep.peer || entry.session > sweep.last_session ||
           sweep.revision(entry);
  });
  return true;
}

}  // namespace headway::bgp
