// One of the workers' prefix tables, kept so that it takes no packet for the host's own addresses.
#pragma once

#include "headway/publisher.hpp"
#include "kernel/network.hpp"

namespace headway {

class GuardedTable {
 public:
  GuardedTable(Lookup table, const Network& network, Publisher& publisher)
      : table_(table), network_(network), publisher_(publisher) {}

  /// An empty target removes the prefix.
  void set(const Prefix& prefix, Target target);
  void route_changed(const Prefix& prefix);

  /// Whether the prefix is the host's own, so that no target holds for it.
  bool is_overridden(const Prefix& prefix) const { return local_prefixes_.covers(prefix); }

 private:
  void install(const Prefix& prefix);

  Lookup table_;
  const Network& network_;
  Publisher& publisher_;
  PrefixMap<Target> wanted_;
  PrefixMap<bool> local_prefixes_;
};

}  // namespace headway
