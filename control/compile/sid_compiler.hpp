// Keeps the workers' table of local SIDs, Binding SIDs, and the blocks closed to access ports.
#pragma once

#include <map>

#include "compile/guarded_table.hpp"
#include "compile/policy_compiler.hpp"

namespace headway {

class SidCompiler {
 public:
  struct Local {
    Lease slot;
    Lease adjacency;
  };

  SidCompiler(const Network& network, const Headend& headend, NextHopCompiler& next_hops,
              Publisher& publisher);

  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const CompiledPolicy* after);
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }

  const std::map<Prefix, Local>& locals() const { return locals_; }
  const std::map<Ipv6Address, PolicyKey>& bindings() const { return bindings_; }
  bool is_overridden(const Prefix& sid) const { return table_.is_overridden(sid); }

 private:
  /// What a prefix leads to while it is no SID of ours.
  Target vacant(const Prefix& prefix) const;

  const Headend& headend_;
  GuardedTable table_;
  std::map<Prefix, Local> locals_;
  std::map<Ipv6Address, PolicyKey> bindings_;
};

}  // namespace headway
