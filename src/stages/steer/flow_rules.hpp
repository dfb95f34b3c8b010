// The per-flow steering stage (RFC 9256, 8.6): rules that match more than a destination.
#pragma once

#include "stages/steer/path_lists.hpp"

namespace headway {

class FlowRuleStage {
 public:
  FlowRuleStage(const Context& context, PathListWalker& path_lists)
      : context_(context), path_lists_(path_lists) {}

  /// Returns the packets that no rule has carried or dropped.
  IndexSet process(Burst& burst, IndexSet packets);

 private:
  const Context& context_;
  PathListWalker& path_lists_;
};

}  // namespace headway
