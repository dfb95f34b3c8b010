#pragma once

#include <map>
#include <span>
#include <vector>

#include "base/change_set.hpp"
#include "policy/model.hpp"

namespace headway {

/// The candidate paths of every policy, from all sources.
class PolicyStore {
 public:
  explicit PolicyStore(Wake wake) : changes_(std::move(wake)) {}

  /// Replaces the candidate of the same origin and discriminator.
  void set(const PolicyKey& key, Candidate candidate);
  void erase(const PolicyKey& key, Origin origin, std::uint32_t discriminator);

  /// Most preferred first.
  std::span<const Candidate> candidates(const PolicyKey& key) const;

  ChangeSet<PolicyKey>& changes() { return changes_; }

 private:
  std::map<PolicyKey, std::vector<Candidate>> policies_;
  ChangeSet<PolicyKey> changes_;
};

}  // namespace headway
