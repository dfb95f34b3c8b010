// One of the FIB's LPM tables, kept so that it matches no packet for the host's own addresses.
#pragma once

#include "headway/dataplane/publisher.hpp"
#include "model/kernel_rib.hpp"

namespace headway {

class GuardedTable {
 public:
  GuardedTable(TableId table, TableKind kind, const KernelRib& kernel_rib, Publisher& publisher)
      : table_(table), kind_(kind), kernel_rib_(kernel_rib), publisher_(publisher) {}

  /// An empty result removes the prefix.
  void set(const Prefix& prefix, FibResult result);
  void route_changed(const Prefix& prefix);

  /// Whether the prefix is the host's own, so that no result holds for it.
  bool is_overridden(const Prefix& prefix) const { return local_prefixes_.covers(prefix); }

 private:
  void install(const Prefix& prefix);

  TableId table_;
  TableKind kind_;
  const KernelRib& kernel_rib_;
  Publisher& publisher_;
  PrefixMap<FibResult> wanted_;
  PrefixMap<bool> local_prefixes_;
};

}  // namespace headway
