// Where a steered prefix goes when there is more to say than one policy: several colors, a service
// SID, or several BGP paths. The worker takes the first choice that is valid at that instant, so
// the fallbacks switch together with the schedules.
#pragma once

#include <memory>
#include <optional>
#include <vector>

#include "headway/fib/encapsulation.hpp"

namespace headway {

struct PathList {
  struct Entry {
    Slot policy = 0;
    /// Appended to the policy's segment list (RFC 9256, 8.4).
    std::optional<Segment> service_sid;
    /// False for a policy of just any endpoint, whose drop-upon-invalid is not this prefix's.
    bool may_drop = true;
  };

  /// Tried before the steps, if the prefix is a CATS service.
  std::optional<Slot> service;
  std::vector<Entry> entries;
  /// Straight to the service SID, if no step has a path (RFC 9252, 5). May be null.
  std::unique_ptr<const Encapsulation> direct;
  /// Towards the BGP next hop, for a packet that is left to plain routing and finds no route there.
  std::optional<Slot> next_hops;
};

}  // namespace headway
