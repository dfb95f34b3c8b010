// Steers packets along their path lists, for per-flow rules and steered prefixes alike.
#pragma once

#include "stages/cats/services.hpp"
#include "stages/steer/policy_cache.hpp"

namespace headway {

class PathListWalker {
 public:
  PathListWalker(const Context& context, Icmp& icmp, ServiceStage& services, PolicyCache& policies)
      : context_(context), icmp_(icmp), services_(services), policies_(policies) {}

  /// Each packet's result must be a path list. Returns the packets that find no path.
  IndexSet steer(Burst& burst, IndexSet packets);

 private:
  /// The fast path, for a path list that starts with a policy that has one list in force. Returns
  /// the packets that it does not take.
  IndexSet take_first_entries(Burst& burst, IndexSet packets);
  Verdict walk(Burst& burst, std::size_t index, const PathList& path_list);

  /// Scratch space of take_first_entries().
  FibResults first_policies_{};
  const Context& context_;
  Icmp& icmp_;
  ServiceStage& services_;
  PolicyCache& policies_;
};

}  // namespace headway
