// The narrow links that routers inside the tunnels have reported, by the inner destination.
//
// A sender that can be told of such a link remembers it itself. This is for the packets that the
// headend has to fragment instead (RFC 2473, 7).
#pragma once

#include <cstdint>
#include <map>

#include "headway/dataplane/publisher.hpp"
#include "headway/time.hpp"

namespace headway {

class PathMtus {
 public:
  static constexpr std::size_t kCapacity = 4096;
  static constexpr Duration kLifetime = 10min;  // RFC 8201, 4

  explicit PathMtus(Publisher& publisher) : publisher_(publisher) {}

  /// In a full table, the oldest entry gives way.
  void learn(TableId table, const IpAddress& destination, std::uint16_t mtu, SteadyTime now);
  void expire(SteadyTime now);

 private:
  struct Entry {
    std::uint16_t mtu = 0;
    SteadyTime learned;
  };
  using Entries = std::map<std::pair<TableId, IpAddress>, Entry>;

  Entries::iterator forget(Entries::iterator entry);

  Publisher& publisher_;
  Entries entries_;
};

}  // namespace headway
