// Takes what peers say into the model: candidate paths, and the metrics on service routes.
#pragma once

#include <cstdint>
#include <map>
#include <string>

#include "bgp/policy_rib.hpp"
#include "bgp/update.hpp"
#include "cats/metrics.hpp"

namespace headway::bgp {

struct ImportStatistics {
  std::uint64_t updates = 0;
  /// UPDATEs that were treated as withdrawals.
  std::uint64_t malformed = 0;
  /// Attributes, sub-TLVs and NLRIs that were dropped from an UPDATE that was otherwise taken.
  std::uint64_t discarded = 0;
  /// Well-formed routes that are not for this headend.
  std::uint64_t unusable = 0;
  /// UPDATEs of a family that was not negotiated.
  std::uint64_t ignored = 0;
  std::string last_problem;
};

class Importer {
 public:
  struct PeerSummary {
    ImportStatistics statistics;
    PolicyRib::Tally policies;
    std::size_t metric_routes = 0;
  };

  Importer(PolicyStore& policies, MetricStore& metrics) : policies_(policies), metrics_(metrics) {}

  void import(const SessionContext& session, Update update, Instant now);
  void peer_lost(const PeerSettings& peer, Instant now);
  /// Call about once a second.
  void tick(Instant now) { policies_.expire(now); }

  PeerSummary summary(const IpAddress& peer) const;

 private:
  struct PeerState {
    ImportStatistics statistics;
    /// The egress of each route that carries metrics.
    std::map<Prefix, IpAddress> metric_routes;
  };

  void withdraw(const IpAddress& peer, const Nlri& nlri);
  void lose_family(const IpAddress& peer, RouteFamily family, Instant stale_limit, Instant now);
  Expected<> check_start_times(const SessionContext& session, const Update& update,
                               Instant now) const;
  void reject(const IpAddress& peer, const Update& update, std::string_view verdict,
              const std::string& reason);
  void accept(const SessionContext& session, Update update);

  PolicyRib policies_;
  MetricStore& metrics_;
  std::map<IpAddress, PeerState> peers_;
};

}  // namespace headway::bgp
