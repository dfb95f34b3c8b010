#include "bgp/rib/importer.hpp"

#include <algorithm>

#include "base/log.hpp"
#include "base/time_text.hpp"
#include "model/limits.hpp"

namespace headway::bgp {
namespace {

constexpr std::size_t kMaxRejected = 1024;

bool is_policy_route(const Announcement& route) {
  return std::holds_alternative<PolicyNlri>(route.nlri);
}

bool has_path_ids(const SessionContext& session, const Nlri& nlri) {
  return session.agreed.add_path_receive.contains(family_of(nlri));
}

// RFC 9830, 4.2.2
bool is_for_another_headend(const SessionContext& session, const Attributes& attributes) {
  return attributes.has_route_target &&
         std::ranges::count(attributes.route_targets, session.local.router_id) == 0;
}

Expected<> check_service_route(const SessionContext& session, const Attributes& attributes) {
  const auto scope = attributes.metadata ? attributes.metadata->as_scope : std::nullopt;
  if (scope && !session.local.is_in_scope(*scope)) {
    return fail("its metadata is scoped to AS {} (see domain_asns)", *scope);
  }
  return attributes.service_sid ? check_for_unicast(*attributes.service_sid) : Expected<>{};
}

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
  if (!std::ranges::all_of(update.announced, is_policy_route)) {
    if (auto valid = check_service_route(session, attributes); !valid) return valid;
  }
  if (!update.path) return {};

  if (is_for_another_headend(session, attributes)) {
    return fail("no route target names our router ID, {}", session.local.router_id);
  }
  if (!update.path->unknown_sub_tlvs.empty() && !session.peer.accepts.unknown_sub_tlvs) {
    return fail("it has unknown sub-TLVs: {} (see unknown_sub_tlvs)",
                joined(update.path->unknown_sub_tlvs, ", "));
  }
  return {};
}

Learned learn_path(DecodedPath decoded, const Attributes& attributes, const SessionContext& session,
                   Instant now) {
  if (!decoded.unknown_sub_tlvs.empty()) {
    decoded.path.notes.push_back("unknown sub-TLVs are ignored: " +
                                 joined(decoded.unknown_sub_tlvs, ", "));
  }
  const Rank rank = Rank::of(attributes, session);
  const bool from_afar = attributes.as_path && !attributes.as_path->numbers.empty();
  return {.rank = rank,
          .received = now,
          .path = std::make_shared<const CandidatePath>(std::move(decoded.path)),
          // RFC 9830, 2.1
          .originator = {from_afar ? attributes.as_path->numbers.back() : session.peer.asn,
                         attributes.route_origin.value_or(rank.router_id)}};
}

Learned learn_prefix(const IpAddress& next_hop, const Attributes& attributes,
                     const SessionContext& session, Instant now) {
  RoutePath path{next_hop, attributes.colors, {}};
  if (const auto& service = attributes.service_sid) {
    path.service_sid = service->sid;
    if (service->structure.bits() != 0) path.structure = service->structure;
  }
  Learned learned{.rank = Rank::of(attributes, session),
                  .received = now,
                  .steering = std::make_shared<const Steering>(Steering{Origin::kBgp, {path}})};
  if (attributes.metadata) {
    learned.report =
        std::make_shared<const MetricReport>(MetricReport{path,
                                                          *attributes.metadata,
                                                          {Origin::kBgp, session.peer.address, now},
                                                          learned.rank.router_id});
  }
  return learned;
}

}  // namespace

OrReset<> Importer::import(const SessionContext& session, Update update, Instant now) {
  const IpAddress& peer = session.peer.address;
  ImportStatistics& statistics = statistics_[peer];
  const unsigned messages = update.is_partial ? 0 : 1;
  statistics.updates += messages;
  if (update.has_foreign_family) ++statistics.ignored;
  for (const std::string& reason : update.discarded) {
    ++statistics.discarded;
    statistics.last_problem = "discarded " + reason;
    log::warn("peer {}: discarded {}", peer, reason);
  }
  for (const RouteFamily family : update.broken_families) {
    log::error("peer {}: {} is off until the session is reset", peer, info(family).name);
    retention_.family_broken(peer, family);
  }
  for (const auto& [nlri, path_id] : update.withdrawn) {
    if (log::is_verbose()) log::debug("peer {}: {} is withdrawn", peer, describe(nlri));
    withdraw(session, nlri, path_id);
  }
  if (update.end_of_rib) retention_.end_of_rib(peer, *update.end_of_rib);
  if (update.announced.empty() && !update.malformed) return {};

  if (update.malformed) {
    statistics.malformed += messages;
    reject(session, update, "treated as withdrawn", *update.malformed);
  } else if (const auto usable = check_usable(session, update); !usable) {
    statistics.unusable += messages;
    reject(session, update, "not used", usable.error());
  } else if (const auto timely = check_start_times(session, update, now); !timely) {
    statistics.malformed += messages;
    reject(session, update, "treated as withdrawn", timely.error());
  } else {
    return accept(session, std::move(update), now);
  }
  return {};
}

// Section 5.2.1 of revision -10. Taken to the letter, it would withdraw every running timetable as
// soon as its controller came back, so a schedule that we already hold is exempt.
Expected<> Importer::check_start_times(const SessionContext& session, const Update& update,
                                       Instant now) const {
  const PeerSettings& peer = session.peer;
  if (!update.path || peer.accepts.past_start || peer.schedule_format != ScheduleFormat::k10) {
    return {};
  }
  std::vector<Schedule> started = update.path->path.all_schedules();
  std::erase_if(started, [now](const Schedule& schedule) { return schedule.start > now; });
  // The routes of one UPDATE mostly replace those of one earlier UPDATE.
  std::set<const Learned*> checked;
  for (const Announcement& route : update.announced) {
    if (started.empty() || !is_policy_route(route)) continue;
    const auto entries = rib_.entries(route.nlri);
    if (entries.size() == 1 && !checked.insert(entries.front().learned.get()).second) continue;
    std::set<Windows> held;
    for (const RibEntry& entry : entries) {
      std::ranges::copy(to_windows(entry.learned->path->all_schedules()),
                        std::inserter(held, held.end()));
    }
    for (const Schedule& schedule : started) {
      if (held.contains(to_windows(schedule))) continue;
      return fail("schedule {}: its start, {}, is not later than its arrival (see past_start)",
                  schedule.id, format_instant(schedule.start));
    }
  }
  return {};
}

void Importer::reject(const SessionContext& session, const Update& update, std::string_view verdict,
                      const std::string& reason) {
  const IpAddress& peer = session.peer.address;
  // A reflector sends us the policies of all headends, and theirs would crowd out ours.
  const bool is_ours = !is_for_another_headend(session, update.attributes);
  for (const Announcement& route : update.announced) {
    withdraw(session, route.nlri, route.path_id);
    if (is_ours) note_refusal(peer, route.nlri, reason);
  }
  std::string subject =
      update.announced.empty() ? "an UPDATE" : describe(update.announced.front().nlri);
  if (update.announced.size() > 1) {
    subject += fmt::format(" and {} more", update.announced.size() - 1);
  }
  report(peer, fmt::format("{} {}: {}", subject, verdict, reason));
}

void Importer::note_refusal(const IpAddress& peer, const Nlri& nlri, const std::string& reason) {
  auto& rejected = statistics_[peer].rejected;
  const auto* path = std::get_if<PolicyNlri>(&nlri);
  if (path != nullptr && rejected.size() < kMaxRejected) rejected[*path] = reason;
}

void Importer::report(const IpAddress& peer, std::string problem) {
  log::warn("peer {}: {}", peer, problem);
  statistics_[peer].last_problem = std::move(problem);
}

OrReset<> Importer::accept(const SessionContext& session, Update update, Instant now) {
  const IpAddress& peer = session.peer.address;
  const std::uint32_t number = rib_.tally(peer).session;
  std::shared_ptr<const Learned> path;
  std::shared_ptr<const Learned> prefix;
  if (update.path) {
    path = std::make_shared<const Learned>(
        learn_path(std::move(*update.path), update.attributes, session, now));
  }

  bool lacks_room = false;
  for (const Announcement& route : update.announced) {
    const auto& [nlri, next_hop, path_id] = route;
    if (auto within = check_limit(session, route); !within) return within;
    if (const auto room = check_room(session, route); !room) {
      if (!std::exchange(lacks_room, true)) ++statistics_[peer].unusable;
      note_refusal(peer, nlri, room.error());
      report(peer, fmt::format("{} not used: {}", describe(nlri), room.error()));
      continue;
    }
    if (log::is_verbose()) log::debug("peer {}: {} is announced", peer, describe(nlri));
    if (const auto* policy = std::get_if<PolicyNlri>(&nlri)) {
      for (const std::string& note : path->path->notes) {
        log::warn("peer {}: {}: {}", peer, describe(nlri), note);
      }
      statistics_[peer].rejected.erase(*policy);
      rib_.set(nlri, {path, path_id, number}, has_path_ids(session, nlri));
      continue;
    }
    if (!prefix || prefix->steering->paths.front().endpoint != next_hop) {
      prefix =
          std::make_shared<const Learned>(learn_prefix(next_hop, update.attributes, session, now));
    }
    rib_.set(nlri, {prefix, path_id, number}, has_path_ids(session, nlri));
  }
  return {};
}

// What is held already may always be replaced, so a full table stays as it is and stays current.
Expected<> Importer::check_room(const SessionContext& session, const Announcement& route) const {
  const Rib::Tally tally = rib_.tally(session.peer.address);
  const auto* path = std::get_if<PolicyNlri>(&route.nlri);
  const auto held = rib_.entries(route.nlri);
  const auto is_replaced = [&](const RibEntry& entry) {
    const bool may_stay = path != nullptr && entry.session != tally.session;
    return entry.peer() == session.peer.address &&
           (!has_path_ids(session, route.nlri) || (entry.path_id == route.path_id && !may_stay));
  };
  if (std::ranges::any_of(held, is_replaced)) return {};
  if (tally.policies.all + tally.prefixes.all >= kMaxRoutesPerPeer) {
    return fail("the limit of {} routes from one peer is reached", kMaxRoutesPerPeer);
  }
  if (held.size() >= kMaxPathsPerRoute) {
    return fail("the limit of {} BGP paths for one route is reached", kMaxPathsPerRoute);
  }
  if (path == nullptr || !held.empty()) return {};
  const std::size_t paths = policies_.candidates(path->policy).size();
  if (paths >= kMaxPathsPerPolicy) {
    return fail("the limit of {} candidate paths for one policy is reached", kMaxPathsPerPolicy);
  }
  if (paths == 0 && policies_.size() >= kMaxPolicies) {
    return fail("the limit of {} policies is reached", kMaxPolicies);
  }
  return {};
}

// RFC 4486, 4
OrReset<> Importer::check_limit(const SessionContext& session, const Announcement& route) const {
  const PeerSettings& peer = session.peer;
  if (!peer.max_prefixes) return {};
  const Rib::Tally tally = rib_.tally(peer.address);
  const auto is_replaced = [&](const RibEntry& entry) {
    return entry.peer() == peer.address && entry.path_id == route.path_id &&
           entry.session == tally.session;
  };
  // Stale paths have as much room again, so that they neither shut out new ones nor pile up.
  const auto held = rib_.entries(route.nlri);
  const bool piles_up = tally.policies.all / 2 >= *peer.max_prefixes && is_policy_route(route) &&
                        std::ranges::count(held, peer.address, &RibEntry::peer) == 0;
  const bool has_room = tally.policies.current + tally.prefixes.current < *peer.max_prefixes;
  if (!piles_up && (has_room || std::ranges::any_of(held, is_replaced))) return {};
  const FamilyInfo& family = info(family_of(route.nlri));
  return reset(ErrorCode::kTooManyPrefixes,
               fmt::format("it sent more than {} routes (see max_prefixes)", *peer.max_prefixes),
               Writer()
                   .u16(family.afi)
                   .u8(session.local.codepoints.safi_of(family.id))
                   .u32(*peer.max_prefixes)
                   .bytes());
}

void Importer::withdraw(const SessionContext& session, const Nlri& nlri, std::uint32_t path_id) {
  const IpAddress& peer = session.peer.address;
  if (const auto* path = std::get_if<PolicyNlri>(&nlri)) statistics_[peer].rejected.erase(*path);
  rib_.erase(nlri, peer, path_id, has_path_ids(session, nlri));
}

}  // namespace headway::bgp
