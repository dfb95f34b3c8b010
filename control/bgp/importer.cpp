#include "bgp/importer.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "base/time_text.hpp"

namespace headway::bgp {
namespace {

Expected<> check_usable(const SessionContext& session, const Update& update) {
  const Attributes& attributes = update.attributes;
  // RFC 4271, 9.1.2; RFC 4456, 8
  if (attributes.as_path &&
      std::ranges::count(attributes.as_path->numbers, session.local.asn) != 0) {
    return fail("its AS_PATH holds our own AS");
  }
  if (attributes.originator_id == session.local.router_id) {
    return fail("its ORIGINATOR_ID is our own");
  }
  if (!update.path) return {};

  // RFC 9830, 4.2.2
  if (attributes.has_route_target &&
      std::ranges::count(attributes.route_targets, session.local.router_id) == 0) {
    return fail("no route target names our router ID, {}", session.local.router_id);
  }
  if (!update.path->unknown_sub_tlvs.empty() && !session.peer.accepts.unknown_sub_tlvs) {
    return fail("it has unknown sub-TLVs: {} (see unknown_sub_tlvs)",
                joined(update.path->unknown_sub_tlvs, ", "));
  }
  return {};
}

/// RFC 9830, 2.1
Originator originator_of(const Attributes& attributes, const Rank& rank,
                         const SessionContext& session) {
  const bool from_afar = attributes.as_path && !attributes.as_path->numbers.empty();
  return {from_afar ? attributes.as_path->numbers.back() : session.peer.asn,
          attributes.route_origin.value_or(rank.router_id)};
}

}  // namespace

void Importer::import(const SessionContext& session, Update update, Instant now) {
  const IpAddress& peer = session.peer.address;
  ImportStatistics& statistics = peers_[peer].statistics;
  ++statistics.updates;
  if (update.has_foreign_family) ++statistics.ignored;
  for (const std::string& reason : update.discarded) {
    ++statistics.discarded;
    statistics.last_problem = "discarded " + reason;
    log::warn("peer {}: discarded {}", peer, reason);
  }
  for (const RouteFamily family : update.broken_families) {
    log::error("peer {}: {} is off until the session is reset", peer, info(family).name);
    // RFC 4760, 7. Nothing can stay, because no withdrawal would reach it.
    lose_family(peer, family, now, now);
    policies_.drop_stale(peer, family);
  }
  for (const Nlri& nlri : update.withdrawn) {
    if (log::is_verbose()) log::debug("peer {}: {} is withdrawn", peer, describe(nlri));
    withdraw(peer, nlri);
  }
  if (update.end_of_rib) policies_.drop_stale(peer, *update.end_of_rib);
  if (update.announced.empty() && !update.malformed) return;

  if (update.malformed) {
    ++statistics.malformed;
    reject(peer, update, "treated as withdrawn", *update.malformed);
  } else if (const auto usable = check_usable(session, update); !usable) {
    ++statistics.unusable;
    reject(peer, update, "not used", usable.error());
  } else if (const auto timely = check_start_times(session, update, now); !timely) {
    ++statistics.malformed;
    reject(peer, update, "treated as withdrawn", timely.error());
  } else {
    accept(session, std::move(update));
  }
}

// Section 5.2.1 of the draft. Taken to the letter, it would withdraw every running timetable as
// soon as its controller came back, so a schedule that we already hold is exempt.
Expected<> Importer::check_start_times(const SessionContext& session, const Update& update,
                                       Instant now) const {
  if (!update.path || session.peer.accepts.past_start ||
      session.peer.schedule_format != ScheduleFormat::k10)
    return {};
  for (const Schedule& schedule : update.path->path.all_schedules()) {
    const auto is_new = [&](const Announcement& route) {
      const auto* nlri = std::get_if<PolicyNlri>(&route.nlri);
      return nlri != nullptr && !policies_.holds(*nlri, to_windows(schedule));
    };
    if (schedule.start <= now && std::ranges::any_of(update.announced, is_new)) {
      return fail("schedule {}: its start, {}, is not later than its arrival (see past_start)",
                  schedule.id, format_instant(schedule.start));
    }
  }
  return {};
}

void Importer::reject(const IpAddress& peer, const Update& update, std::string_view verdict,
                      const std::string& reason) {
  for (const Announcement& route : update.announced) withdraw(peer, route.nlri);
  std::string subject =
      update.announced.empty() ? "an UPDATE" : describe(update.announced.front().nlri);
  if (update.announced.size() > 1) {
    subject += fmt::format(" and {} more", update.announced.size() - 1);
  }
  std::string& problem = peers_[peer].statistics.last_problem;
  problem = fmt::format("{} {}: {}", subject, verdict, reason);
  log::warn("peer {}: {}", peer, problem);
}

void Importer::accept(const SessionContext& session, Update update) {
  const IpAddress& peer = session.peer.address;
  const Attributes& attributes = update.attributes;
  const Rank rank = Rank::of(attributes, session);
  const auto path =
      update.path ? std::make_shared<const CandidatePath>(std::move(update.path->path)) : nullptr;

  for (const auto& [nlri, next_hop] : update.announced) {
    if (log::is_verbose()) log::debug("peer {}: {} is announced", peer, describe(nlri));
    if (const auto* policy = std::get_if<PolicyNlri>(&nlri)) {
      policies_.set(*policy, rank,
                    {Origin::kBgp, originator_of(attributes, rank, session), policy->distinguisher,
                     path, peer, std::nullopt});
      continue;
    }
    withdraw(peer, nlri);
    if (attributes.metrics && attributes.metrics->weight()) {
      const auto& prefix = std::get<Prefix>(nlri);
      peers_[peer].metric_routes[prefix] = next_hop;
      metrics_.set(prefix, {next_hop, peer, *attributes.metrics});
    }
  }
}

void Importer::withdraw(const IpAddress& peer, const Nlri& nlri) {
  if (const auto* policy = std::get_if<PolicyNlri>(&nlri)) return policies_.erase(*policy, peer);
  if (const auto route = peers_[peer].metric_routes.extract(std::get<Prefix>(nlri))) {
    metrics_.erase(route.key(), route.mapped(), peer);
  }
}

void Importer::peer_lost(const PeerSettings& peer, Instant now) {
  for (const FamilyInfo& family : kFamilies) {
    lose_family(peer.address, family.id, saturating_add(now, peer.stale_time), now);
  }
  if (const std::size_t kept = policies_.tally(peer.address).stale; kept != 0) {
    log::info("peer {}: scheduled paths kept: {}", peer.address, kept);
  }
}

void Importer::lose_family(const IpAddress& peer, RouteFamily family, Instant stale_limit,
                           Instant now) {
  if (info(family).safi == kSafiSrPolicy) return policies_.lose(peer, family, stale_limit, now);
  auto& routes = peers_[peer].metric_routes;
  for (auto next = routes.begin(); next != routes.end();) {
    const Prefix prefix = next++->first;
    if (family_of(prefix) == family) withdraw(peer, prefix);
  }
}

Importer::PeerSummary Importer::summary(const IpAddress& peer) const {
  const auto state = peers_.find(peer);
  if (state == peers_.end()) return {};
  return {state->second.statistics, policies_.tally(peer), state->second.metric_routes.size()};
}

}  // namespace headway::bgp
