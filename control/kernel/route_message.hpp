#pragma once

#include <map>
#include <optional>
#include <vector>

#include "kernel/nexthop_objects.hpp"
#include "model/kernel_rib.hpp"

struct nlmsghdr;

namespace headway {

/// Maps a Linux interface's index to its port.
using PortsByIfindex = std::map<int, PortIndex>;

struct RouteMessage {
  Prefix prefix;
  /// The route's next hops: at least one, all with the same source and metric.
  std::vector<RouteEntry> entries;
};

/// Decodes RTM_NEWROUTE or RTM_DELROUTE. Only routes of the main and local tables that go by
/// destination alone are of interest.
std::optional<RouteMessage> decode_route(const nlmsghdr& message, const PortsByIfindex& ports,
                                         const NexthopObjects& objects);

}  // namespace headway
