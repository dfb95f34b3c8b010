// Keeps one published timeline for each policy that has a candidate path or is steered into.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "compile/policy/binding_sids.hpp"
#include "compile/policy/first_sids.hpp"
#include "compile/policy/probe_compiler.hpp"
#include "headway/fib/timeline.hpp"
#include "model/model.hpp"

namespace headway {

/// A timeline, what it was built from, and the slots that it points at.
struct CompiledPolicy {
  Lease slot;
  /// In the order of the timeline's paths.
  std::vector<Candidate> candidates;
  std::shared_ptr<const Timeline> timeline;
  /// The next hops of each SID that is first or to be verified, or why it has none.
  std::map<Ipv6Address, Expected<SidRoute>> first_sids;
  /// The Binding SIDs that it holds, each with the form that was signaled for it, if any.
  std::map<Ipv6Address, std::optional<Encap>> bindings;
  Encap encap = Encap::kFull;
  /// The policy's own, with the headend's for what those leave open.
  HandoverOptions handover;
  PolicyProbes probes;

  Expected<Slot> next_hops(const Ipv6Address& first_sid) const;
};

class PolicyCompiler {
 public:
  struct Entry {
    std::shared_ptr<const CompiledPolicy> compiled;
    /// How many prefixes are steered into it.
    std::size_t holds = 0;
    Instant refill_at = kNever;
  };

  /// Told of each new timeline. `before` is null for a new policy, `after` for one that is gone.
  using Observer = std::function<void(const PolicyKey&, const CompiledPolicy* before,
                                      const std::shared_ptr<const CompiledPolicy>& after)>;

  PolicyCompiler(Model& model, const Headend& headend, AdjacencyCompiler& adjacencies,
                 Publisher& publisher, Observer observer);

  void compile(const PolicyKey& key, Instant now);
  /// Takes a changed policy out of turn, so that no prefix is moved to what it was before.
  void bring_up_to_date(const PolicyKey& key, Instant now);

  /// Keeps the policy's slot, with or without paths, until let_go(). Nothing if there is no slot.
  std::optional<Slot> hold(const PolicyKey& key, Instant now);
  void let_go(const PolicyKey& key);

  // The next five calls only mark policies for compile().
  void reach_changed(Slot next_hops);
  void route_changed(const Prefix& prefix);
  void mark_due_refills(Instant now);
  void mark_not_indexed_at(Instant now);
  void mark_all();

  const std::map<PolicyKey, Entry>& policies() const { return policies_; }
  /// Whether there are slots for these policies beside those that there are.
  Expected<> check_room_for(const std::set<PolicyKey>& keys) const;
  /// Null if the policy has no timeline.
  const CompiledPolicy* find(const PolicyKey& key) const;
  /// The policy of a timeline that was published in the slot. Null if another has had that since.
  const PolicyKey* key_of(Slot slot, std::uint64_t timeline) const {
    const auto& [key, since] = tenants_.at(slot);
    return timeline > since ? &key : nullptr;
  }
  /// The policies that a route's path may use, in order, and each only once (RFC 9256, 8.8.1).
  std::vector<PolicyKey> matching(const RoutePath& path) const;

  /// The policies that have a list whose gateways do not answer.
  const std::set<PolicyKey>& with_silent_gateways() const { return with_silent_gateways_; }
  const ProbeCompiler& probes() const { return probes_; }
  ProbeCompiler& probes() { return probes_; }
  const BindingSids& binding_sids() const { return binding_sids_; }
  BindingSids& binding_sids() { return binding_sids_; }

 private:
  /// `before` may be null.
  std::shared_ptr<const CompiledPolicy> build(const PolicyKey& key, Lease slot,
                                              const CompiledPolicy* before, Instant now);
  ListConditions conditions_of(const CompiledPolicy& policy, const CandidatePath& path,
                               const SegmentList& list) const;

  std::vector<PolicyKey> matching(const Color& color, const IpAddress& endpoint) const;
  void forget_unused_sids(const PolicyKey& key, const CompiledPolicy& before,
                          const CompiledPolicy* after);

  Model& model_;
  const Headend& headend_;
  AdjacencyCompiler& adjacencies_;
  Publisher& publisher_;
  Observer observer_;
  BindingSids binding_sids_;
  std::map<PolicyKey, Entry> policies_;
  /// By slot: the latest policy to have it, and a serial from before its first timeline.
  std::vector<std::pair<PolicyKey, std::uint64_t>> tenants_;
  FirstSids first_sids_;
  ProbeCompiler probes_;
  std::set<PolicyKey> with_silent_gateways_;
  std::set<std::pair<Instant, PolicyKey>> refills_;
};

}  // namespace headway
