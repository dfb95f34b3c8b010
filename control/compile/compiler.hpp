// Turns changes in the model into changes in the workers' tables.
//
// Each store of the model remembers which keys have changed. The compiler takes them in order of
// dependence, and rebuilds and publishes only what they touch.
#pragma once

#include "base/slice.hpp"
#include "compile/error_source_compiler.hpp"
#include "compile/flow_compiler.hpp"
#include "compile/route_compiler.hpp"
#include "compile/service_compiler.hpp"
#include "compile/sid_compiler.hpp"
#include "compile/steering_compiler.hpp"
#include "headway/settings.hpp"

namespace headway {

class Compiler {
 public:
  Compiler(Model& model, Headend headend, std::vector<PortInfo> ports, Publisher& publisher);

  /// Spends up to about `slice` on each kind of change. Returns true if some may be left.
  bool run(Instant now, Slice slice = kUntilDone);
  /// While it is, run() does nothing. Changes wait in the model, where a later one for a key
  /// replaces an earlier, so memory stays bounded however long a worker stalls.
  bool is_held_up() const { return publisher_.is_backlogged(); }

  /// Takes some changes of steering at once. Doing so as routes arrive keeps their order: a policy
  /// that is withdrawn after its prefixes have been moved to another then carries none of them.
  void follow_steering(Instant now, std::size_t count);

  /// Call about once a second. It finds the timelines that need a refill, or that a step of the
  /// clock has left behind, and the damped metrics whose time has come. It also lets the data plane
  /// free what is no longer in use.
  void tick(Instant now);

  bool can_begin_draft() const { return !is_held_up() && publisher_.can_begin_draft(); }
  /// Whatever is compiled between these two takes effect in one instant; see Publisher.
  void begin_draft() { publisher_.begin_draft(); }
  void publish_draft() { publisher_.publish_draft(); }
  // These two are for a draft: outside one, packets would meet their half-done work.
  void set_headend(const Headend& headend, bool headers_differ);
  void reconfigure_services() { services_.reconfigure(); }

  /// Takes a changed policy out of turn.
  void follow_policy(const PolicyKey& key, Instant now) { policies_.bring_up_to_date(key, now); }

  /// It is told of each policy that is rebuilt or removed.
  void observe(std::function<void(const PolicyKey&)> observer) { observer_ = std::move(observer); }

  NextHopCompiler& next_hops() { return next_hops_; }
  const NextHopCompiler& next_hops() const { return next_hops_; }
  BindingSids& binding_sids() { return policies_.binding_sids(); }
  const PolicyCompiler& policies() const { return policies_; }
  const ServiceCompiler& services() const { return services_; }
  const ChainCompiler& chains() const { return chains_; }
  const SteeringCompiler& steering() const { return steering_; }
  const FlowCompiler& flows() const { return flows_; }
  const SidCompiler& sids() const { return sids_; }
  const Headend& headend() const { return headend_; }

 private:
  void link_changed(PortIndex port);
  void route_changed(const Prefix& prefix);
  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const std::shared_ptr<const CompiledPolicy>& after);

  Model& model_;
  Headend headend_;
  std::vector<PortInfo> ports_;
  Publisher& publisher_;
  // First, because the others hold its leases.
  NextHopCompiler next_hops_;
  RouteCompiler routes_;
  ErrorSourceCompiler error_sources_;
  SidCompiler sids_;
  ServiceCompiler services_;
  PolicyCompiler policies_;
  ChainCompiler chains_;
  SteeringCompiler steering_;
  FlowCompiler flows_;
  Instant latest_seen_ = 0;
  std::function<void(const PolicyKey&)> observer_;
};

}  // namespace headway
