#include "model/policy_rib.hpp"

#include <algorithm>

namespace headway {

void PolicyRib::set(const PolicyKey& key, Candidate candidate) {
  std::vector<Candidate>& ranked = policies_[key];
  if (std::ranges::count(ranked, candidate) != 0) return;
  std::erase_if(ranked, [&](const Candidate& other) {
    return other.origin == candidate.origin && other.discriminator == candidate.discriminator;
  });
  const auto place = std::ranges::upper_bound(ranked, candidate, is_preferred);
  ranked.insert(place, std::move(candidate));
  mark(key);
}

void PolicyRib::erase(const PolicyKey& key, Origin origin, std::uint32_t discriminator) {
  const auto policy = policies_.find(key);
  if (policy == policies_.end()) return;
  const std::uint8_t before = priority_of(policy->second);
  const auto erased = std::erase_if(policy->second, [&](const Candidate& candidate) {
    return candidate.origin == origin && candidate.discriminator == discriminator;
  });
  if (policy->second.empty()) policies_.erase(policy);
  if (erased == 0) return;
  // The withdrawal is as urgent as the path was, but unmark() looks under the new priority.
  changes_.add({before, key});
  mark(key);
}

void PolicyRib::set_options(const PolicyKey& key, Origin origin, const PolicyOptions& options) {
  if (options == this->options(key, origin)) return;
  options_[{key, origin}] = options;
  if (options == PolicyOptions{}) options_.erase({key, origin});
  mark(key);
}

PolicyOptions PolicyRib::options(const PolicyKey& key, Origin origin) const {
  const auto found = options_.find({key, origin});
  return found != options_.end() ? found->second : PolicyOptions{};
}

std::span<const Candidate> PolicyRib::candidates(const PolicyKey& key) const {
  const auto policy = policies_.find(key);
  if (policy == policies_.end()) return {};
  return policy->second;
}

}  // namespace headway
