// The routes to the SIDs that are first in a list or have to be verified (RFC 9256, 5.1), each
// resolved once for all the policies that use it.
#pragma once

#include <map>
#include <set>

#include "compile/underlay/adjacency_compiler.hpp"
#include "model/policy.hpp"

namespace headway {

class FirstSids {
 public:
  explicit FirstSids(AdjacencyCompiler& adjacencies) : adjacencies_(adjacencies) {}

  const Expected<SidRoute>& use(const Ipv6Address& sid, const PolicyKey& user) {
    const IpAddress address = IpAddress::of(sid);
    Entry& entry = entries_[address];
    if (entry.users.empty()) set_route(address, entry, adjacencies_.towards_sid(address));
    entry.users.insert(user);
    return entry.route;
  }

  void let_go(const Ipv6Address& sid, const PolicyKey& user) {
    const auto entry = entries_.find(IpAddress::of(sid));
    entry->second.users.erase(user);
    if (!entry->second.users.empty()) return;
    set_route(entry->first, entry->second, {});
    entries_.erase(entry);
  }

  /// Resolves the SIDs in the prefix again, and calls `visit(user)` where the result is another.
  template <class Visit>
  void route_changed(const Prefix& prefix, Visit visit) {
    for_each_address_in(entries_, prefix, [&](const IpAddress& sid, Entry& entry) {
      auto route = adjacencies_.towards_sid(sid);
      if (route == entry.route) return;
      set_route(sid, entry, std::move(route));
      for (const PolicyKey& user : entry.users) visit(user);
    });
  }

  template <class Visit>
  void for_each_user_of(Slot next_hops, Visit visit) const {
    const auto sids = by_next_hops_.find(next_hops);
    if (sids == by_next_hops_.end()) return;
    for (const IpAddress& sid : sids->second) {
      for (const PolicyKey& user : entries_.at(sid).users) visit(user);
    }
  }

 private:
  struct Entry {
    Expected<SidRoute> route;
    std::set<PolicyKey> users;
  };

  void set_route(const IpAddress& sid, Entry& entry, Expected<SidRoute> route) {
    if (entry.route && entry.route->next_hops) {
      const auto sids = by_next_hops_.find(entry.route->next_hops->slot());
      sids->second.erase(sid);
      if (sids->second.empty()) by_next_hops_.erase(sids);
    }
    if (route && route->next_hops) by_next_hops_[route->next_hops->slot()].insert(sid);
    entry.route = std::move(route);
  }

  AdjacencyCompiler& adjacencies_;
  std::map<IpAddress, Entry> entries_;
  std::map<Slot, std::set<IpAddress>> by_next_hops_;
};

}  // namespace headway
