// Keeps the workers' steering table, which the XDP programs share.
//
// The longest prefix wins over steered and plain routes together. So beside the steered prefixes
// the table holds the plain routes, and the host's own addresses, that lie inside one; all other
// plain routes stay out of it.
#pragma once

#include <map>

#include "compile/policy_compiler.hpp"

namespace headway {

class SteeringCompiler {
 public:
  SteeringCompiler(const Model& model, PolicyCompiler& policies, Publisher& publisher)
      : model_(model), policies_(policies), publisher_(publisher) {}

  void rule_changed(const Prefix& prefix, Instant now);
  void route_changed(const Prefix& prefix);

 private:
  struct Rule {
    PolicyKey policy;
    Slot slot = 0;
  };

  Target compile(const Prefix& prefix) const;
  void install(const Prefix& prefix);
  void install_routes_within(const Prefix& prefix);

  const Model& model_;
  PolicyCompiler& policies_;
  Publisher& publisher_;
  PrefixMap<Rule> rules_;
  /// The host's own addresses. No rule inside one of these holds.
  PrefixMap<bool> local_prefixes_;
  std::map<Prefix, Target> installed_;
};

}  // namespace headway
