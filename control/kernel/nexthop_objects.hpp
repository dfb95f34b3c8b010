// Linux's nexthop objects, by which FRR gives its routes their next hops.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <vector>

#include "headway/net/address.hpp"

struct nlmsghdr;

namespace headway {

/// One next hop, as Linux gives it.
struct KernelHop {
  int ifindex = 0;
  std::optional<IpAddress> via;
  bool is_tunnel = false;
  bool is_blackhole = false;

  bool operator==(const KernelHop&) const = default;
};

class NexthopObjects {
 public:
  /// Takes RTM_NEWNEXTHOP or RTM_DELNEXTHOP. Returns the IDs whose next hops have changed: the
  /// object's own, and those of the groups that contain it.
  std::set<std::uint32_t> follow(const nlmsghdr& message);

  /// Empty if the id is not known.
  std::vector<KernelHop> hops(std::uint32_t id) const;

 private:
  struct Object {
    KernelHop hop;
    /// Empty unless the object is a next-hop group.
    std::vector<std::uint32_t> members;

    bool operator==(const Object&) const = default;
  };

  std::map<std::uint32_t, Object> objects_;
};

}  // namespace headway
