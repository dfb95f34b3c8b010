// Keeps the FIB's steering table, which the XDP programs share.
//
// The longest prefix wins over steered and plain routes together. So beside the steered prefixes
// the table holds the plain routes, and the host's own addresses, that lie inside one; all other
// plain routes stay out of it.
#pragma once

#include <memory>
#include <optional>

#include "base/large_map.hpp"
#include "compile/fib/path_list_compiler.hpp"

namespace headway {

class SteeringCompiler {
 public:
  struct Rule {
    std::shared_ptr<const Steering> steering;
    FibResult result;
    /// RFC 4271, 9.1.2.1: a BGP route that leads nowhere counts as absent.
    bool unresolved = false;
    /// For a BGP route, its place among those of its path list.
    std::uint32_t position = 0;
  };

  using Rules = PrefixMap<Rule, LargeMap<Prefix, Rule>>;

  SteeringCompiler(Vrf& vrf, PolicyCompiler& policies, PathListCompiler& path_lists,
                   Publisher& publisher)
      : vrf_(vrf), policies_(policies), path_lists_(path_lists), publisher_(publisher) {}

  /// Compiles a small part of the changes in the steering RIB. Returns false if nothing was left.
  bool step(Instant now);
  /// Fetches what a change of the prefix will read.
  void prefetch(const Prefix& prefix) const {
    vrf_.steering.prefetch(prefix);
    rules_.prefetch(prefix);
    publisher_.prefetch(vrf_.table, TableKind::kSteering, prefix);
  }
  void route_changed(const Prefix& prefix);
  void resolution_changed(Slot path_list) { changed_path_lists_.add(path_list); }
  bool is_idle() const { return changed_path_lists_.empty() && changed_routes_.empty(); }

  const Rules& rules() const { return rules_; }
  bool is_exception(const Prefix& prefix) const;
  /// Empty if the rule is unresolved, or one of the host's own routes overrides it.
  FibResult result_of(const Prefix& prefix, const Rule& rule) const;

 private:
  /// A walk over the plain routes within a prefix, which may be a full table.
  struct Walk {
    Prefix outer;
    Prefix cursor;
    /// The replaced rule stays published until the walk is over.
    Rule replaced;
  };

  std::optional<Prefix> next_changed_route();
  void rule_changed(const Prefix& prefix, Instant now);
  /// Returns its position.
  std::uint32_t join_path_list(Slot path_list, const Prefix& route);
  void leave_path_list(const Rule& route);

  FibResult hold(const Steering& steering, Instant now);
  void let_go(const Rule& rule);
  bool is_steered(const Prefix& prefix) const;
  FibResult compile(const Prefix& prefix) const;
  void install(const Prefix& prefix);

  Vrf& vrf_;
  PolicyCompiler& policies_;
  PathListCompiler& path_lists_;
  Publisher& publisher_;
  Rules rules_;
  /// The host's own addresses. No rule inside one of these holds.
  PrefixMap<bool> local_prefixes_;

  /// The BGP routes, by the slot of their path list.
  std::vector<std::vector<Prefix>> by_path_list_;
  ChangeSet<Slot> changed_path_lists_;
  std::vector<Prefix> changed_routes_;
  std::optional<Walk> walk_;
};

}  // namespace headway
