// Keeps the workers' steering table, which the XDP programs share.
//
// The longest prefix wins over steered and plain routes together. So beside the steered prefixes
// the table holds the plain routes, and the host's own addresses, that lie inside one; all other
// plain routes stay out of it.
#pragma once

#include <memory>
#include <optional>

#include "base/large_map.hpp"
#include "compile/chain_compiler.hpp"

namespace headway {

class SteeringCompiler {
 public:
  struct Rule {
    std::shared_ptr<const Steering> steering;
    Target target;
    /// RFC 4271, 9.1.2.1: a BGP route that leads nowhere counts as absent.
    bool unresolved = false;
    /// For a BGP route, its place among those of its chain.
    std::uint32_t position = 0;
  };

  using Rules = PrefixMap<Rule, LargeMap<Prefix, Rule>>;

  SteeringCompiler(Model& model, PolicyCompiler& policies, ChainCompiler& chains,
                   Publisher& publisher)
      : model_(model), policies_(policies), chains_(chains), publisher_(publisher) {}

  /// Does a small part of following the steering store. Returns false if nothing was left.
  bool step(Instant now);
  /// Fetches what a change of the prefix will read.
  void prefetch(const Prefix& prefix) const {
    model_.steering.prefetch(prefix);
    rules_.prefetch(prefix);
    publisher_.prefetch(Lookup::kSteering, prefix);
  }
  void route_changed(const Prefix& prefix);
  void chain_turned(Slot chain) { turned_chains_.add(chain); }
  bool is_idle() const { return turned_chains_.empty() && turned_routes_.empty(); }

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

  std::optional<Prefix> next_turned();
  void rule_changed(const Prefix& prefix, Instant now);
  /// Returns its position.
  std::uint32_t join_chain(Slot chain, const Prefix& route);
  void leave_chain(const Rule& route);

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

  /// The BGP routes, by the slot of their chain.
  std::vector<std::vector<Prefix>> by_chain_;
  ChangeSet<Slot> turned_chains_;
  std::vector<Prefix> turned_routes_;
  std::optional<Walk> walk_;
};

}  // namespace headway
