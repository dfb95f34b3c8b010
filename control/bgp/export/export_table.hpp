// The routes that a speaker advertises. Route sources, such as `headway announce`, write the table,
// and the Adj-RIB-Out of each session follows it. Routes with equal advertisements share one copy,
// which is also what lets them share an UPDATE.
#pragma once

#include <absl/container/btree_map.h>

#include <cstddef>
#include <cstdint>
#include <map>
#include <set>
#include <utility>
#include <vector>

#include "bgp/family/advertisement.hpp"

namespace headway::bgp {

class ExportTable {
 public:
  struct SharedAdvertisement {
    Advertisement advertisement;
    /// Counts from 1, and is never used again.
    std::uint64_t id = 0;
    std::size_t routes = 0;
  };

  /// In order of their distinguishers, and valid until the table changes.
  using Paths = std::vector<std::pair<std::uint32_t, const PathAdvertisement*>>;

  class Subscriber {
   public:
    virtual ~Subscriber() = default;
    /// The route was added, changed or erased.
    virtual void on_change(const RouteId& route) = 0;
    virtual void on_commit() = 0;
  };

  // A source makes its changes with set() and erase(), and then calls commit() to have them sent.
  void set(const RouteId& route, Advertisement advertisement);
  void erase(const RouteId& route);
  void commit() const;
  /// For a source that owns the whole table: makes the table equal to `wanted`, and commits.
  void replace(Advertisements wanted);

  /// Null if the table has no such route.
  const SharedAdvertisement* find(const RouteId& route) const;
  /// The NLRI's route with the lowest path identifier, or null.
  const SharedAdvertisement* find_first(const Nlri& nlri) const;
  Paths paths_of(const PolicyKey& policy) const;
  /// How many routes of the family are not the first of their NLRI, and so need ADD-PATH.
  std::size_t additional_paths(RouteFamily family) const;

  template <class Visit>
  void for_each_route(Visit visit) const {
    for (const auto& entry : routes_) visit(entry.first);
  }

  void subscribe(Subscriber& subscriber) { subscribers_.insert(&subscriber); }
  void unsubscribe(Subscriber& subscriber) { subscribers_.erase(&subscriber); }

 private:
  /// By packing_hash().
  using Pool = std::multimap<std::uint64_t, SharedAdvertisement>;

  Pool::iterator acquire(Advertisement advertisement);
  void release(Pool::iterator shared);

  Pool pool_;
  std::uint64_t last_id_ = 0;
  absl::btree_map<RouteId, Pool::iterator> routes_;
  std::map<RouteFamily, std::size_t> additional_paths_;
  std::set<Subscriber*> subscribers_;
};

}  // namespace headway::bgp
