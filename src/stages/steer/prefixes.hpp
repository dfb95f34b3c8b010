// The per-destination steering stage (RFC 9256, 8.4): [[steer]] prefixes and colored BGP routes.
#pragma once

#include "stages/steer/path_lists.hpp"

namespace headway {

class PrefixStage {
 public:
  PrefixStage(const Context& context, Icmp& icmp, PolicyCache& policies, PathListWalker& path_lists)
      : context_(context), icmp_(icmp), policies_(policies), path_lists_(path_lists) {}

  /// Returns the packets that are left to plain routing.
  IndexSet process(Burst& burst, IndexSet packets);

 private:
  const Context& context_;
  Icmp& icmp_;
  PolicyCache& policies_;
  PathListWalker& path_lists_;
};

}  // namespace headway
