#include "stages/steer/prefixes.hpp"

#include <utility>

namespace headway {

IndexSet PrefixStage::process(Burst& burst, IndexSet packets) {
  const IndexSet matched = context_.look_up(TableKind::kSteering, burst, packets);
  if (matched.empty()) return packets;
  const IndexSet carried = policies_.carry(burst, burst.fit_for_fast_path(matched), burst.results);
  if (carried == packets) return {};

  const auto [by_policy, by_path_list] = compiled_for(context_.instructions, [&](auto vectors) {
    return std::pair((matched - carried) & burst.results.of_kind(FibResult::Kind::kPolicy, vectors),
                     matched & burst.results.of_kind(FibResult::Kind::kPathList, vectors));
  });
  policies_.prefetch(by_policy, burst.results);
  const IndexSet pathless = policies_.try_policies(burst, icmp_.admit(burst, by_policy));
  burst.steering.fallback = burst.steering.fallback | pathless;
  return (packets - carried - by_policy - by_path_list) | pathless |
         path_lists_.steer(burst, by_path_list);
}

}  // namespace headway
