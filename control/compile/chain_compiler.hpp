// Keeps one published chain for each distinct steering that is in use. A million routes with the
// same colours, next hop and service SID share one, and a policy's arrival rebuilds only that.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <set>
#include <vector>

#include "compile/policy_compiler.hpp"
#include "headway/chain.hpp"

namespace headway {

struct CompiledChain {
  std::shared_ptr<const Chain> chain;
  /// The policy of each step.
  std::vector<PolicyKey> policies;
  /// The slots that the chain points at.
  std::vector<Lease> leases;
};

class ChainCompiler {
 public:
  ChainCompiler(const Network& network, const Ipv6Address& source, const PolicyCompiler& policies,
                NextHopCompiler& next_hops, Publisher& publisher)
      : network_(network),
        source_(source),
        policies_(policies),
        next_hops_(next_hops),
        publisher_(publisher) {}

  /// Keeps a chain published until let_go(). Nothing if there is no slot for it.
  std::optional<Slot> hold(const Steering& steering);
  void let_go(const Steering& steering);

  // These two only mark chains as changed.
  void policy_came_or_went(const PolicyKey& key);
  void route_changed(const Prefix& prefix);

  /// Deals with one change. Returns false if there was none.
  bool step();

  const CompiledChain& compiled(Slot slot) const { return entries_.at(slot).compiled; }
  /// How many prefixes have the policy in their chain.
  std::size_t prefixes_steered_into(const PolicyKey& key) const;

 private:
  struct Entry {
    Lease slot;
    /// Its key in `slots_`.
    const Steering* steering = nullptr;
    std::size_t holds = 0;
    CompiledChain compiled;
  };
  template <class Key>
  using Index = std::set<std::pair<Key, Slot>>;

  /// Calls `visit(index, key)` for everything whose change the chain has to follow.
  template <class Visit>
  void for_each_dependency(const Steering& steering, Visit visit);
  void compile(Entry& entry);
  void count_holds(const Entry& entry, std::ptrdiff_t holds);
  CompiledChain build(const Steering& steering);
  std::vector<PolicyKey> policies_for(const Color& color, const IpAddress& endpoint) const;
  /// Null if our ports do not reach the address.
  Lease next_hops_to(const IpAddress& address);

  const Network& network_;
  Ipv6Address source_;
  const PolicyCompiler& policies_;
  NextHopCompiler& next_hops_;
  Publisher& publisher_;

  std::map<Steering, Slot> slots_;
  std::map<Slot, Entry> entries_;
  Index<PolicyKey> by_policy_;
  /// The chains that take any endpoint of a colour.
  Index<std::uint32_t> by_color_;
  Index<IpAddress> by_address_;
  std::map<PolicyKey, std::ptrdiff_t> prefixes_by_policy_;
  ChangeSet<std::uint32_t> changed_colors_;
  ChangeSet<Slot> changes_;
};

}  // namespace headway
