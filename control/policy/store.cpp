#include "policy/store.hpp"

#include <algorithm>

namespace headway {

void PolicyStore::set(const PolicyKey& key, Candidate candidate) {
  if (std::ranges::count(candidates(key), candidate) != 0) return;
  erase(key, candidate.origin, candidate.discriminator);
  std::vector<Candidate>& ranked = policies_[key];
  const auto place = std::ranges::upper_bound(ranked, candidate, is_preferred);
  ranked.insert(place, std::move(candidate));
  changes_.add(key);
}

void PolicyStore::erase(const PolicyKey& key, Origin origin, std::uint32_t discriminator) {
  const auto policy = policies_.find(key);
  if (policy == policies_.end()) return;
  const auto erased = std::erase_if(policy->second, [&](const Candidate& candidate) {
    return candidate.origin == origin && candidate.discriminator == discriminator;
  });
  if (erased != 0) changes_.add(key);
  if (policy->second.empty()) policies_.erase(policy);
}

std::span<const Candidate> PolicyStore::candidates(const PolicyKey& key) const {
  const auto policy = policies_.find(key);
  if (policy == policies_.end()) return {};
  return policy->second;
}

}  // namespace headway
