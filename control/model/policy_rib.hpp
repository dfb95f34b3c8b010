#pragma once

#include <map>
#include <span>
#include <vector>

#include "base/change_set.hpp"
#include "model/policy.hpp"

namespace headway {

/// The candidate paths of every policy, from all sources.
class PolicyRib {
 public:
  explicit PolicyRib(Wake wake) : changes_(std::move(wake)) {}

  /// Replaces the candidate of the same origin and discriminator.
  void set(const PolicyKey& key, Candidate candidate);
  void erase(const PolicyKey& key, Origin origin, std::uint32_t discriminator);

  /// Replaces those of the same origin.
  void set_options(const PolicyKey& key, Origin origin, const PolicyOptions& options);
  PolicyOptions options(const PolicyKey& key, Origin origin) const;
  /// The control socket's options, with the file's for what those leave open.
  PolicyOptions options(const PolicyKey& key) const {
    return options(key, Origin::kSocket).or_else(options(key, Origin::kConfig));
  }

  /// How many policies have a candidate path.
  std::size_t size() const { return policies_.size(); }
  /// Most preferred first.
  std::span<const Candidate> candidates(const PolicyKey& key) const;

  /// Has the policy rebuilt.
  void mark(const PolicyKey& key) { changes_.add({priority_of(candidates(key)), key}); }
  /// Undoes that, and returns whether the policy was marked.
  bool unmark(const PolicyKey& key) {
    return !changes_.empty() && changes_.take({priority_of(candidates(key)), key});
  }
  /// In order of priority.
  ChangeSet<std::pair<std::uint8_t, PolicyKey>>& changes() { return changes_; }

 private:
  std::map<PolicyKey, std::vector<Candidate>> policies_;
  std::map<std::pair<PolicyKey, Origin>, PolicyOptions> options_;
  ChangeSet<std::pair<std::uint8_t, PolicyKey>> changes_;
};

}  // namespace headway
