#pragma once

#include <map>
#include <optional>
#include <vector>

#include "kernel/nexthop_objects.hpp"
#include "model/kernel_rib.hpp"

struct nlmsghdr;

namespace headway {

/// From a Linux interface's index to the port whose Linux side it is.
using PortsByIfindex = std::map<int, PortIndex>;

struct RouteMessage {
  Prefix prefix;
  /// At least one, all of one source and metric.
  std::vector<RouteEntry> entries;
};

/// Decodes RTM_NEWROUTE or RTM_DELROUTE. Only routes of the main and local tables that go by
/// destination alone are of interest.
std::optional<RouteMessage> decode_route(const nlmsghdr& message, const PortsByIfindex& ports,
                                         const NexthopObjects& objects);

}  // namespace headway
