// Keeps the workers' steering table, which the XDP programs share.
//
// The longest prefix wins over steered and plain routes together. So beside the steered prefixes
// the table holds the exceptions that lie inside one: plain routes, the host's own addresses and,
// inside a BGP route, the BGP routes that do not steer. All other routes stay out of it.
#pragma once

#include <map>
#include <memory>
#include <optional>

#include "compile/chain_compiler.hpp"

namespace headway {

class SteeringCompiler {
 public:
  struct Rule {
    std::shared_ptr<const Steering> steering;
    Target target;
  };

  SteeringCompiler(Model& model, PolicyCompiler& policies, ChainCompiler& chains,
                   Publisher& publisher)
      : model_(model), policies_(policies), chains_(chains), publisher_(publisher) {}

  /// Does a small part of following the steering store. Returns false if nothing was left.
  bool step(Instant now);
  void route_changed(const Prefix& prefix);

  const PrefixMap<Rule>& rules() const { return rules_; }
  /// Empty if one of the host's own routes overrides the rule.
  Target target_of(const Prefix& prefix, const Rule& rule) const;

 private:
  /// A walk over what lies within a prefix, which may be a full table.
  struct Walk {
    Prefix outer;
    Prefix cursor;
    /// It stays published until the walk is over.
    Rule replaced;
  };

  void rule_changed(const Prefix& prefix, Instant now);
  std::optional<Prefix> next_within(const Prefix& outer, const Prefix& cursor) const;
  Target hold(const Steering& steering, Instant now);
  void let_go(const Rule& rule);
  /// The origin of the longest rule that holds `prefix`.
  std::optional<Origin> origin_around(const Prefix& prefix) const;
  Target compile(const Prefix& prefix) const;
  void install(const Prefix& prefix);

  Model& model_;
  PolicyCompiler& policies_;
  ChainCompiler& chains_;
  Publisher& publisher_;
  PrefixMap<Rule> rules_;
  /// The host's own addresses. No rule inside one of these holds.
  PrefixMap<bool> local_prefixes_;
  std::map<Prefix, Target> installed_;
  std::optional<Walk> walk_;
};

}  // namespace headway
