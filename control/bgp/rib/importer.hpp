// Judges what peers say, puts the usable routes into the RIB, and remembers what was wrong.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <string_view>

#include "bgp/family/handler.hpp"
#include "bgp/rib/stale_routes.hpp"
#include "bgp/update/update.hpp"

namespace headway::bgp {

struct ImportStatistics {
  std::uint64_t updates = 0;
  /// UPDATEs that were treated as withdrawals.
  std::uint64_t malformed = 0;
  /// Attributes, sub-TLVs and NLRIs that were dropped from an UPDATE that was otherwise taken.
  std::uint64_t discarded = 0;
  /// Well-formed routes that are not for this headend, or for which it has no room.
  std::uint64_t unusable = 0;
  /// UPDATEs of a family that was not negotiated.
  std::uint64_t ignored = 0;
  std::string last_problem;
  /// The candidate paths that the peer advertises now and that were not taken, with the reasons.
  /// Only a limited number is kept.
  std::map<Nlri, std::string> rejected;
};

class Importer {
 public:
  /// The importer only reads `model`, for its limits. The RIB's observer writes it.
  Importer(Rib& rib, StaleRoutes& stale_routes, const Model& model)
      : rib_(rib), stale_routes_(stale_routes), model_(model) {}

  /// Fails if the peer goes past its prefix limit.
  OrReset<> import(const SessionContext& session, Update update, Instant now);
  void peer_down(const IpAddress& peer) { statistics_[peer].rejected.clear(); }
  void forget(const IpAddress& peer) { statistics_.erase(peer); }

  const std::map<IpAddress, ImportStatistics>& statistics() const { return statistics_; }

 private:
  void withdraw(const SessionContext& session, const Nlri& nlri, std::uint32_t path_id);
  Expected<> check_against_rib(const SessionContext& session, const Update& update,
                               Instant now) const;
  void reject(const SessionContext& session, const Update& update, std::string_view verdict,
              const std::string& reason);
  OrReset<> accept(const SessionContext& session, Update update, Instant now);
  OrReset<> check_max_prefixes(const SessionContext& session, const FamilyInfo& family,
                               const Announcement& route) const;
  Expected<> check_room(const SessionContext& session, const FamilyInfo& family,
                        const Announcement& route) const;
  void note_rejection(const IpAddress& peer, const Nlri& nlri, const std::string& reason);
  void report(const IpAddress& peer, std::string problem);

  Rib& rib_;
  StaleRoutes& stale_routes_;
  const Model& model_;
  std::map<IpAddress, ImportStatistics> statistics_;
};

}  // namespace headway::bgp
