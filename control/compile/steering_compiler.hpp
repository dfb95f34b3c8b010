// Keeps the workers' steering table, which the XDP programs share.
//
// The longest prefix wins over steered and plain routes together. So beside the steered prefixes
// the table holds the plain routes, and the host's own addresses, that lie inside one; all other
// plain routes stay out of it.
#pragma once

#include <absl/container/btree_map.h>

#include <memory>
#include <optional>

#include "compile/chain_compiler.hpp"

namespace headway {

class SteeringCompiler {
 public:
  struct Rule {
    std::shared_ptr<const Steering> steering;
    Target target;
    /// RFC 4271, 9.1.2.1: a BGP route that leads nowhere counts as absent.
    bool unresolved = false;
  };

  /// A B-tree misses the cache less in a full table, but a change may move any of its values.
  using Rules = PrefixMap<Rule, absl::btree_map<Prefix, Rule>>;

  SteeringCompiler(Model& model, PolicyCompiler& policies, ChainCompiler& chains,
                   Publisher& publisher)
      : model_(model), policies_(policies), chains_(chains), publisher_(publisher) {}

  /// Does a small part of following the steering store. Returns false if nothing was left.
  bool step(Instant now);
  void route_changed(const Prefix& prefix);
  void chain_turned(Slot chain) { by_chain_.touch(chain); }
  bool is_idle() const { return by_chain_.is_idle(); }

  const Rules& rules() const { return rules_; }
  bool is_exception(const Prefix& prefix) const;
  /// Empty if the rule is unresolved, or one of the host's own routes overrides it.
  Target target_of(const Prefix& prefix, const Rule& rule) const;

 private:
  /// A walk over the plain routes within a prefix, which may be a full table.
  struct Walk {
    Prefix outer;
    Prefix cursor;
    /// It stays published until the walk is over.
    Rule replaced;
  };

  void rule_changed(const Prefix& prefix, Instant now);

  Target hold(const Steering& steering, Instant now);
  void let_go(const Rule& rule);
  bool is_steered(const Prefix& prefix) const;
  Target compile(const Prefix& prefix) const;
  void install(const Prefix& prefix);

  Model& model_;
  PolicyCompiler& policies_;
  ChainCompiler& chains_;
  Publisher& publisher_;
  Rules rules_;
  /// The host's own addresses. No rule inside one of these holds.
  PrefixMap<bool> local_prefixes_;

  Dependents<Slot, Prefix> by_chain_;
  std::optional<Walk> walk_;
};

}  // namespace headway
