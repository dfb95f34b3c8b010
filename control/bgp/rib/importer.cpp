#include "bgp/rib/importer.hpp"

#include <algorithm>
#include <utility>

#include "base/log.hpp"
#include "model/limits.hpp"

namespace headway::bgp {
namespace {

constexpr std::size_t kMaxRejected = 1024;

bool is_candidate_path(const FamilyInfo& family) {
  return family.counted_as == CountedAs::kCandidatePath;
}

bool has_path_ids(const SessionContext& session, RouteFamily family) {
  return session.agreed.add_path_receive.contains(family);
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
  for (const RouteGroup& group : groups_of(update.announced)) {
    if (auto usable = handler_of(group.family).check_usable(session, attributes); !usable) {
      return usable;
    }
  }
  return {};
}

std::shared_ptr<const RouteAttributes> shared_attributes(const SessionContext& session,
                                                         Attributes& attributes,
                                                         const RouteGroup& group, Instant now) {
  auto made = handler_of(group.family)
                  .make_attributes(session, attributes, group.routes.front().next_hop, now);
  made->rank = Rank::of(attributes, session);
  made->extended_communities = attributes.extended_communities;
  made->received = now;
  return made;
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
    stale_routes_.family_broken(peer, family);
  }
  for (const auto& [nlri, path_id] : update.withdrawn) {
    if (log::is_verbose()) log::debug("peer {}: {} is withdrawn", peer, describe(nlri));
    withdraw(session, nlri, path_id);
  }
  if (update.end_of_rib) stale_routes_.end_of_rib(peer, *update.end_of_rib);
  if (update.announced.empty() && !update.malformed) return {};

  if (update.malformed) {
    statistics.malformed += messages;
    reject(session, update, "treated as withdrawn", *update.malformed);
  } else if (const auto usable = check_usable(session, update); !usable) {
    statistics.unusable += messages;
    reject(session, update, "not used", usable.error());
  } else if (const auto valid = check_against_rib(session, update, now); !valid) {
    statistics.malformed += messages;
    reject(session, update, "treated as withdrawn", valid.error());
  } else {
    return accept(session, std::move(update), now);
  }
  return {};
}

Expected<> Importer::check_against_rib(const SessionContext& session, const Update& update,
                                       Instant now) const {
  const RibLookup held = [this](const Nlri& nlri) { return rib_.entries(nlri); };
  for (const auto& [family, routes] : groups_of(update.announced)) {
    auto valid =
        handler_of(family).check_against_rib(session, update.attributes, routes, held, now);
    if (!valid) return valid;
  }
  return {};
}

void Importer::reject(const SessionContext& session, const Update& update, std::string_view verdict,
                      const std::string& reason) {
  const IpAddress& peer = session.peer.address;
  for (const auto& [family, routes] : groups_of(update.announced)) {
    // A reflector sends the policies of all headends, and the others' would crowd out our own.
    const bool is_ours = !handler_of(family).is_for_another_router(session, update.attributes);
    for (const Announcement& route : routes) {
      withdraw(session, route.nlri, route.path_id);
      if (is_ours) note_rejection(peer, route.nlri, reason);
    }
  }
  std::string subject =
      update.announced.empty() ? "an UPDATE" : describe(update.announced.front().nlri);
  if (update.announced.size() > 1) {
    subject += fmt::format(" and {} more", update.announced.size() - 1);
  }
  report(peer, fmt::format("{} {}: {}", subject, verdict, reason));
}

void Importer::note_rejection(const IpAddress& peer, const Nlri& nlri, const std::string& reason) {
  auto& rejected = statistics_[peer].rejected;
  if (is_candidate_path(info(family_of(nlri))) && rejected.size() < kMaxRejected) {
    rejected[nlri] = reason;
  }
}

void Importer::report(const IpAddress& peer, std::string problem) {
  log::warn("peer {}: {}", peer, problem);
  statistics_[peer].last_problem = std::move(problem);
}

OrReset<> Importer::accept(const SessionContext& session, Update update, Instant now) {
  const IpAddress& peer = session.peer.address;
  ImportStatistics& statistics = statistics_[peer];
  const std::uint32_t session_number = rib_.counts(peer).session;
  bool lacks_room = false;
  for (const RouteGroup& group : groups_of(update.announced)) {
    const FamilyInfo& family = info(group.family);
    const bool add_path = has_path_ids(session, family.id);
    const auto attributes = shared_attributes(session, update.attributes, group, now);
    for (const Announcement& route : group.routes) {
      const Nlri& nlri = route.nlri;
      if (auto within = check_max_prefixes(session, family, route); !within) return within;
      if (const auto room = check_room(session, family, route); !room) {
        if (!std::exchange(lacks_room, true)) ++statistics.unusable;
        note_rejection(peer, nlri, room.error());
        report(peer, fmt::format("{} not used: {}", describe(nlri), room.error()));
        continue;
      }
      if (log::is_verbose()) log::debug("peer {}: {} is announced", peer, describe(nlri));
      for (const std::string& warning : attributes->warnings()) {
        log::warn("peer {}: {}: {}", peer, describe(nlri), warning);
      }
      if (is_candidate_path(family)) statistics.rejected.erase(nlri);
      rib_.set(nlri, {attributes, route.path_id, session_number}, add_path);
    }
  }
  return {};
}

// A route that the RIB holds may always be replaced, so a table at its limit stays up to date.
Expected<> Importer::check_room(const SessionContext& session, const FamilyInfo& family,
                                const Announcement& route) const {
  const PeerCounts& counts = rib_.counts(session.peer.address);
  const auto held = rib_.entries(route.nlri);
  const auto is_replaced = [&](const RibEntry& entry) {
    // A stale candidate path may stay beside a new one that has its path identifier.
    const bool may_stay = is_candidate_path(family) && entry.session != counts.session;
    return entry.peer() == session.peer.address &&
           (!has_path_ids(session, family.id) || (entry.path_id == route.path_id && !may_stay));
  };
  if (std::ranges::any_of(held, is_replaced)) return {};
  if (counts.paths.all + counts.routes.all >= kMaxRoutesPerPeer) {
    return fail("the limit of {} routes from one peer is reached", kMaxRoutesPerPeer);
  }
  if (held.size() >= kMaxPathsPerRoute) {
    return fail("the limit of {} BGP paths for one route is reached", kMaxPathsPerRoute);
  }
  return held.empty() ? handler_of(family.id).check_room(route.nlri, model_) : Expected<>{};
}

// RFC 4486, 4
OrReset<> Importer::check_max_prefixes(const SessionContext& session, const FamilyInfo& family,
                                       const Announcement& route) const {
  const PeerSettings& peer = session.peer;
  if (!peer.max_prefixes) return {};
  const PeerCounts& counts = rib_.counts(peer.address);
  const auto is_replaced = [&](const RibEntry& entry) {
    return entry.peer() == peer.address && entry.path_id == route.path_id &&
           entry.session == counts.session;
  };
  // Stale paths have as much room again, so that they neither shut out new ones nor pile up.
  const auto held = rib_.entries(route.nlri);
  const bool piles_up = counts.paths.all / 2 >= *peer.max_prefixes && is_candidate_path(family) &&
                        std::ranges::count(held, peer.address, &RibEntry::peer) == 0;
  const bool has_room = counts.paths.current + counts.routes.current < *peer.max_prefixes;
  if (!piles_up && (has_room || std::ranges::any_of(held, is_replaced))) return {};
  return reset(ErrorCode::kTooManyPrefixes,
               fmt::format("it sent more than {} routes (see max_prefixes)", *peer.max_prefixes),
               encode_family(family.id, session.local.codepoints).u32(*peer.max_prefixes).bytes());
}

void Importer::withdraw(const SessionContext& session, const Nlri& nlri, std::uint32_t path_id) {
  const IpAddress& peer = session.peer.address;
  const FamilyInfo& family = info(family_of(nlri));
  if (is_candidate_path(family)) statistics_[peer].rejected.erase(nlri);
  rib_.erase(nlri, peer, path_id, has_path_ids(session, family.id));
}

}  // namespace headway::bgp
