// The narrow links that routers inside the tunnels have reported, by the inner destination.
//
// A sender that can be told of such a link remembers it itself. This is for the packets that the
// headend has to fragment instead (RFC 2473, 7).
#pragma once

#include <cstdint>
#include <map>

#include "headway/dataplane/publisher.hpp"
#include "headway/fib/path_mtu.hpp"
#include "headway/time.hpp"

namespace headway {

class PathMtus {
 public:
  static constexpr std::size_t kCapacity = 4096;
  static constexpr Duration kLifetime = 10min;  // RFC 8201, 4

  explicit PathMtus(Publisher& publisher) : publisher_(publisher) {}

  /// `was_avoidable` is as in WorkerRequest. In a full table, the oldest entry gives way.
  void learn(TableId table, const IpAddress& destination, PathMtu reported, bool was_avoidable,
             SteadyTime now);
  void expire(SteadyTime now);

 private:
  /// Errors about packets that left before an MTU was learned come within this time.
  static constexpr Duration kInFlight = 2s;

  struct Entry {
    PathMtu mtu;
    SteadyTime learned;
  };
  using Entries = std::map<std::pair<TableId, IpAddress>, Entry>;

  Entries::iterator forget(Entries::iterator entry);

  Publisher& publisher_;
  Entries entries_;
};

}  // namespace headway
