// Turns changes in the model into changes in the FIB.
//
// Each part of the model remembers which keys have changed. The compiler takes them in order of
// dependence, and rebuilds and publishes only what they touch. It resolves the underlay, the
// policies and the local SIDs itself, and leaves each routing table to a VrfCompiler.
#pragma once

#include <map>

#include "compile/fib/vrf_compiler.hpp"
#include "compile/sid/sid_compiler.hpp"
#include "compile/underlay/error_source_compiler.hpp"

namespace headway {

class Compiler {
 public:
  Compiler(Model& model, Headend headend, std::vector<PortInfo> ports, Publisher& publisher);

  /// Spends up to about `slice` on each kind of change. Returns true if some may be left.
  bool run(Instant now, Slice slice = kUntilDone);
  /// While the compiler is held up, run() does nothing. Changes wait in the model, where a later
  /// one for a key replaces an earlier, so memory stays bounded however long a worker stalls.
  bool is_held_up() const { return publisher_.is_backlogged(); }

  /// Takes some changes of steering at once. Doing so as routes arrive keeps their order: a policy
  /// that is withdrawn after its prefixes have been moved to another then carries none of them.
  void follow_steering(Instant now, std::size_t count);

  /// Call about once a second. It finds the timelines that need a refill, or that a step of the
  /// clock has left behind, and the damped metrics whose time has come. It also lets the data plane
  /// free what is no longer in use.
  void tick(Instant now);

  bool can_begin_transaction() const { return !is_held_up() && publisher_.can_begin_transaction(); }
  /// Whatever is compiled between these two takes effect in one instant; see Publisher.
  void begin_transaction() { publisher_.begin_transaction(); }
  void commit_transaction() { publisher_.commit_transaction(); }
  // set_headend() and reconfigure_services() are for a transaction: outside one, packets would meet
  // their half-done work.
  void set_headend(const Headend& headend, bool headers_differ);
  void reconfigure_services();

  /// Call before the first run(); see ProbeCompiler::disable().
  void disable_probes() { policies_.probes().disable(); }

  /// Takes a changed policy out of turn.
  void follow_policy(const PolicyKey& key, Instant now) { policies_.bring_up_to_date(key, now); }

  /// The observer is told of each policy that is rebuilt or removed.
  void observe(std::function<void(const PolicyKey&)> observer) { observer_ = std::move(observer); }

  AdjacencyCompiler& adjacencies() { return adjacencies_; }
  const AdjacencyCompiler& adjacencies() const { return adjacencies_; }
  BindingSids& binding_sids() { return policies_.binding_sids(); }
  const PolicyCompiler& policies() const { return policies_; }
  const VrfCompiler& vrf(TableId table) const { return vrfs_.at(table); }
  const SidCompiler& sids() const { return sids_; }
  const Headend& headend() const { return headend_; }

 private:
  /// Returns true if changes may be left.
  bool resolve_underlay(Slice slice);
  void link_changed(PortIndex port);
  void route_changed(const Prefix& prefix);
  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const std::shared_ptr<const CompiledPolicy>& after);

  Model& model_;
  Headend headend_;
  std::vector<PortInfo> ports_;
  Publisher& publisher_;
  // First, because the others hold its leases.
  AdjacencyCompiler adjacencies_;
  ErrorSourceCompiler error_sources_;
  SidCompiler sids_;
  PolicyCompiler policies_;
  std::map<TableId, VrfCompiler> vrfs_;
  Instant latest_seen_;
  std::function<void(const PolicyKey&)> observer_;
};

}  // namespace headway
