// Sends scheduled paths to a peer that refuses a start in the past (scheduling draft -10, 5.2.1).
//
// Such a peer gets what is left of each schedule, from a start that lies just ahead. If a window is
// open, that alone would close it until the new start, because an advertisement replaces the one
// before (5.2). There is no telling what the peer holds, so the policy goes through a round of
// make-before-break:
//
//   1. Stand-ins are announced: copies of the open paths, under spare distinguishers. The policy's
//      other changes wait, since any of its NLRIs may be the one that carries the traffic.
//   2. Once the stand-ins have started, the paths themselves are sent.
//   3. Once those have started, the stand-ins are withdrawn.
//
// Nothing is remembered from one round to the next, so it makes no difference which side restarted.
#pragma once

#include <cstdint>
#include <deque>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "bgp/export/export_table.hpp"
#include "bgp/wire/attributes.hpp"

namespace headway::bgp {

class CatchUp {
 public:
  CatchUp(const ExportTable& table, const SessionContext& session)
      : table_(table), session_(session) {}

  /// Offers a route that is due to be announced or withdrawn. If this returns true, the route will
  /// come out of next_update(), as the table has it then.
  bool take(const RouteId& route, bool was_sent, bool is_of_first_table);
  std::optional<Bytes> next_update(Now now);
  /// When next_update() will have more.
  std::optional<SteadyTime> next_step() const;
  /// End-of-RIB has to wait for these routes, or the peer would drop the stale ones too soon.
  bool holds_first_table() const { return !of_first_table_.empty() || !ready_.empty(); }

 private:
  struct Round {
    /// The distinguishers that are due, and whether each was sent before in this session.
    std::map<std::uint32_t, bool> waiting;
    /// The stand-ins' distinguishers, by those of their paths.
    std::map<std::uint32_t, std::uint32_t> stand_ins;
    bool has_sent_paths = false;
  };

  const PathAdvertisement* find(const PolicyKey& policy, std::uint32_t distinguisher) const;
  bool needs_stand_in(const PolicyKey& policy, std::uint32_t distinguisher, Instant now) const;
  /// Returns when the next step is due, or nothing if the round is over.
  std::optional<Instant> step(const PolicyKey& policy, Round& round, Instant now);
  void send_stand_ins(const PolicyKey& policy, Round& round, Instant now);
  void send_paths(const PolicyKey& policy, Round& round, Instant now);
  bool announce(const PolicyNlri& nlri, const PathAdvertisement& content);
  void withdraw(const PolicyNlri& nlri);

  const ExportTable& table_;
  const SessionContext& session_;
  std::map<PolicyKey, Round> rounds_;
  std::set<std::pair<SteadyTime, PolicyKey>> steps_;
  std::set<PolicyKey> of_first_table_;
  /// The UPDATEs of one step of one policy.
  std::deque<Bytes> ready_;
};

}  // namespace headway::bgp
