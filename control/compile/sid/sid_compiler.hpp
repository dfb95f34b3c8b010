// Keeps the FIB's table of local SIDs, Binding SIDs, and the blocks closed to access ports.
#pragma once

#include <map>
#include <set>

#include "compile/policy/policy_compiler.hpp"
#include "compile/publish/guarded_table.hpp"

namespace headway {

class SidCompiler {
 public:
  struct Local {
    Lease slot;
    Lease adjacency;
    LocalSidSettings settings;
  };

  SidCompiler(const KernelRib& kernel_rib, const Headend& headend, AdjacencyCompiler& adjacencies,
              Publisher& publisher);

  /// Takes up its local SIDs and blocks as they are now.
  void follow_headend();
  /// Whether there are slots for its local SIDs beside those that there are.
  Expected<> check_room_for(const Headend& headend) const;

  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const CompiledPolicy* after);
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }

  const std::map<Prefix, Local>& locals() const { return locals_; }
  const std::map<Ipv6Address, PolicyKey>& bindings() const { return bindings_; }
  bool is_overridden(const Prefix& sid) const { return table_.is_overridden(sid); }

 private:
  bool has_local(const Prefix& prefix, const LocalSidSettings& settings) const;
  void add_local(const Prefix& prefix, const LocalSidSettings& settings);
  /// What a prefix leads to while it is no Binding SID.
  FibResult unbound(const Prefix& prefix) const;
  void install_unless_bound(const Prefix& prefix);

  const Headend& headend_;
  AdjacencyCompiler& adjacencies_;
  Publisher& publisher_;
  GuardedTable table_;
  std::set<Prefix> blocks_;
  std::map<Prefix, Local> locals_;
  std::map<Ipv6Address, PolicyKey> bindings_;
};

}  // namespace headway
