#pragma once

#include "base/change_set.hpp"
#include "base/prefix_map.hpp"
#include "policy/model.hpp"

namespace headway {

/// Which prefixes are steered into which policy.
class SteeringStore {
 public:
  explicit SteeringStore(Wake wake) : changes_(std::move(wake)) {}

  void set(const Prefix& prefix, const PolicyKey& policy) {
    rules_[prefix] = policy;
    changes_.add(prefix);
  }

  void erase(const Prefix& prefix) {
    rules_.erase(prefix);
    changes_.add(prefix);
  }

  const PrefixMap<PolicyKey>& rules() const { return rules_; }
  ChangeSet<Prefix>& changes() { return changes_; }

 private:
  PrefixMap<PolicyKey> rules_;
  ChangeSet<Prefix> changes_;
};

}  // namespace headway
