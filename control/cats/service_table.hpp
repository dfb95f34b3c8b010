// Keeps the FIB's table of services: which addresses, protocols and ports lead to which.
#pragma once

#include <map>
#include <optional>
#include <set>
#include <vector>

#include "compile/publish/guarded_table.hpp"
#include "compile/publish/slot_lease.hpp"
#include "headway/fib/dispatch.hpp"
#include "model/model.hpp"

namespace headway {

class ServiceTable {
 public:
  ServiceTable(const Vrf& vrf, Publisher& publisher)
      : table_(vrf.table, TableKind::kServices, vrf.routes, publisher), publisher_(publisher) {}

  /// Of the services at one prefix, the lower `position` is tried first.
  void add(const Prefix& prefix, std::size_t position, const TrafficMatch& match, Slot service);
  void remove(const Prefix& prefix, std::size_t position);
  /// What is added and removed between pause() and resume() is installed once, so a prefix that
  /// ends as it began takes no new slot.
  void pause() { pending_.emplace(); }
  void resume();
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }

 private:
  struct Installed {
    std::vector<Dispatch::Entry> entries;
    Lease dispatch;
  };

  void install_within(const Prefix& prefix);
  void install(const Prefix& prefix);
  std::vector<Dispatch::Entry> entries_for(const Prefix& prefix) const;

  GuardedTable table_;
  Publisher& publisher_;
  PrefixMap<std::map<std::size_t, Dispatch::Entry>> services_;
  std::map<Prefix, Installed> installed_;
  std::optional<std::set<Prefix>> pending_;
};

}  // namespace headway
