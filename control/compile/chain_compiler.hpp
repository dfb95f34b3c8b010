// Keeps one published chain for each distinct steering that is in use. A million routes with the
// same colours, next hop and service SID share one, and a policy's arrival rebuilds only that.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "base/dependents.hpp"
#include "compile/service_compiler.hpp"
#include "headway/chain.hpp"

namespace headway {

struct CompiledChain {
  std::shared_ptr<const Chain> chain;
  /// The policy of each step.
  std::vector<PolicyKey> policies;
  /// The slots that the chain points at.
  std::vector<Lease> leases;

  bool leads_nowhere() const { return policies.empty() && !chain->direct && !chain->next_hops; }
};

class ChainCompiler {
 public:
  /// `on_turn` is told when a chain begins or ceases to lead nowhere.
  ChainCompiler(const Headend& headend, PolicyCompiler& policies, const ServiceCompiler& services,
                NextHopCompiler& next_hops, Publisher& publisher, std::function<void(Slot)> on_turn)
      : headend_(headend),
        policies_(policies),
        services_(services),
        next_hops_(next_hops),
        publisher_(publisher),
        on_turn_(std::move(on_turn)) {}

  /// Keeps a chain published until let_go(). Nothing if there is no slot for it.
  std::optional<Slot> hold(const Steering& steering, Instant now);
  void let_go(const Steering& steering);

  // These only mark chains as changed.
  void policy_came_or_went(const PolicyKey& key);
  void service_came_or_went(const Prefix& service) { by_service_.touch(service); }
  void route_changed(const Prefix& prefix) { by_address_.touch_within(prefix); }

  /// Rebuilds a few. Returns false if there was none.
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

  /// Calls `visit(index, key)` for everything whose change the chain has to follow.
  template <class Visit>
  void for_each_dependency(const Steering& steering, Visit visit);
  void compile(Entry& entry);
  void count_holds(const Entry& entry, std::ptrdiff_t holds);
  CompiledChain build(const Steering& steering);
  void add_steps(const Way& way, Chain& chain, CompiledChain& compiled) const;

  const Headend& headend_;
  PolicyCompiler& policies_;
  const ServiceCompiler& services_;
  NextHopCompiler& next_hops_;
  Publisher& publisher_;
  std::function<void(Slot)> on_turn_;

  std::map<Steering, Slot> slots_;
  std::map<Slot, Entry> entries_;
  Dependents<PolicyKey, Slot> by_policy_;
  /// The chains that take any endpoint of a colour.
  Dependents<std::uint32_t, Slot> by_color_;
  Dependents<IpAddress, Slot> by_address_;
  Dependents<Prefix, Slot> by_service_;
  std::map<PolicyKey, std::ptrdiff_t> prefixes_by_policy_;
};

}  // namespace headway
