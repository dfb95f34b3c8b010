// The Adj-RIBs-In: the usable routes of all peers, with one RIB for each family.
//
// Each RIB also has an index of its routes by peer, at 8 octets a route, so that dealing with one
// peer's routes costs nothing for those of the others.
#pragma once

#include <absl/container/inlined_vector.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <deque>
#include <functional>
#include <map>
#include <optional>
#include <set>
#include <span>
#include <utility>

#include "base/large_map.hpp"
#include "bgp/family/nlri.hpp"
#include "bgp/route/rib_entry.hpp"

namespace headway::bgp {

struct RouteCount {
  std::size_t all = 0;
  std::size_t stale = 0;
  /// The routes that came in the peer's current session.
  std::size_t current = 0;
};

struct PeerCounts {
  /// The number of the peer's current session, or of its next one while it is down.
  std::uint32_t session = 1;
  std::array<RouteCount, kFamilies.size()> families;
  /// The sums over the families, by their column `counted_as`.
  RouteCount paths;
  RouteCount routes;
  std::size_t with_metrics = 0;

  const RouteCount& of(RouteFamily family) const {
    return families.at(static_cast<std::size_t>(family));
  }
};

class Rib {
 public:
  /// Is told of every change, with all the entries that the NLRI now has.
  using Observer = std::function<void(const Nlri&, std::span<const RibEntry>)>;
  /// May change an entry, and returns whether the entry stays.
  using Revision = std::function<bool(RibEntry&)>;

  explicit Rib(Observer observer) : observer_(std::move(observer)) {}

  // Without ADD-PATH, set() and erase() replace every entry that the peer has for the NLRI.
  void set(const Nlri& nlri, RibEntry entry, bool add_path);
  void erase(const Nlri& nlri, const IpAddress& peer, std::uint32_t path_id, bool add_path);

  /// Applies `revision` to each entry of the NLRI.
  void revise(const Nlri& nlri, const Revision& revision);
  /// The peer's routes stay as they are, but are no longer of its current session.
  void end_session(const IpAddress& peer);

  void prefetch(const Nlri& nlri) const { rib_of(family_of(nlri)).routes.prefetch(nlri); }
  /// In order of peer and path identifier, whatever the order of their arrival.
  std::span<const RibEntry> entries(const Nlri& nlri) const;
  const PeerCounts& counts(const IpAddress& peer) const;

  /// The NLRI of one of a peer's routes. `position` must be below the peer's count for the family.
  /// A new route goes to the end, and the last route fills the place of one that is removed.
  Nlri nlri_at(const IpAddress& peer, RouteFamily family, std::size_t position) const;
  /// An NLRI with a stale entry that its schedule no longer keeps.
  std::optional<Nlri> expired(Instant now) const;

 private:
  /// Most NLRIs have one entry, which then needs no allocation of its own.
  using Routes = LargeMap<Nlri, absl::InlinedVector<RibEntry, 1>>;
  using Route = Routes::Entry;

  struct FamilyRib {
    Routes routes;
    /// RibEntry::position is an entry's place in its peer's list.
    std::map<IpAddress, std::deque<Route*>> by_peer;
  };

  FamilyRib& rib_of(RouteFamily family) { return ribs_.at(static_cast<std::size_t>(family)); }
  const FamilyRib& rib_of(RouteFamily family) const {
    return ribs_.at(static_cast<std::size_t>(family));
  }

  void remove(RouteFamily family, Route& route, std::size_t index);
  void count(RouteFamily family, const Nlri& nlri, const RibEntry& entry, bool adding);

  Observer observer_;
  std::array<FamilyRib, kFamilies.size()> ribs_;
  std::map<IpAddress, PeerCounts> counts_;
  std::multiset<std::pair<Instant, Nlri>> expiries_;
};

}  // namespace headway::bgp
