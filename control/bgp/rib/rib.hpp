// The usable routes of all peers and families.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <optional>
#include <set>
#include <span>
#include <vector>

#include "base/large_map.hpp"
#include "bgp/rib/best_path.hpp"
#include "bgp/wire/nlri.hpp"
#include "model/steering.hpp"

namespace headway::bgp {

/// What an UPDATE said about its routes, which share it.
struct Learned {
  Rank rank;
  Instant received{};
  // For SR Policy routes.
  std::shared_ptr<const CandidatePath> path;
  Originator originator;
  // For the others. The steering has one way, and the report may be null.
  std::shared_ptr<const Steering> steering;
  Report report;
};

struct RibEntry {
  std::shared_ptr<const Learned> learned;
  std::uint32_t path_id = 0;
  /// Counts the peer's sessions from 1. A route from the state file has 0.
  std::uint32_t session = 0;
  // An entry that has outlived its session is stale, and stays while one of these keeps it.
  std::optional<Instant> kept_by_schedule_until;
  bool kept_by_graceful_restart = false;

  const IpAddress& peer() const { return learned->rank.peer; }
  bool is_stale() const { return kept_by_schedule_until || kept_by_graceful_restart; }

  bool operator==(const RibEntry&) const = default;
};

class Rib {
 public:
  struct Count {
    std::size_t all = 0;
    std::size_t stale = 0;
    /// From the peer's current session.
    std::size_t current = 0;
  };
  struct Tally {
    std::uint32_t session = 1;
    Count policies;
    /// Resource NLRIs count among these.
    Count prefixes;
    std::size_t with_metrics = 0;
  };

  /// Told of every change, with all the entries that the NLRI now has.
  using Observer = std::function<void(const Nlri&, std::span<const RibEntry>)>;
  /// May change an entry, and returns whether it stays.
  using Revision = std::function<bool(RibEntry&)>;

  explicit Rib(Observer observer) : observer_(std::move(observer)) {}

  // Without ADD-PATH, these two speak for all that the peer has for the NLRI.
  void set(const Nlri& nlri, RibEntry entry, bool add_path);
  void erase(const Nlri& nlri, const IpAddress& peer, std::uint32_t path_id, bool add_path);

  void revise(const Nlri& nlri, const Revision& revision);
  /// The peer's routes stay as they are, but are no longer of its current session.
  void end_session(const IpAddress& peer);

  void prefetch(const Nlri& nlri) const { routes_.prefetch(nlri); }
  std::span<const RibEntry> entries(const Nlri& nlri) const;
  /// The first NLRI from `from` on, or after it.
  std::optional<Nlri> next(const Nlri& from, bool inclusive) const;
  /// An NLRI with an entry that its schedule no longer keeps.
  std::optional<Nlri> expired(Instant now) const;
  Tally tally(const IpAddress& peer) const;

 private:
  using Routes = LargeMap<Nlri, std::vector<RibEntry>>;

  void replace(Routes::Entry& route, std::vector<RibEntry> entries);
  void count(const Nlri& nlri, const RibEntry& entry, bool adding);

  Observer observer_;
  /// Each NLRI's entries are in order of peer and path identifier, whatever their order of arrival.
  Routes routes_;
  std::map<IpAddress, Tally> tallies_;
  std::multiset<std::pair<Instant, Nlri>> expiries_;
};

}  // namespace headway::bgp
