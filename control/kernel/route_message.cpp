#include "kernel/route_message.hpp"

#include <libmnl/libmnl.h>
#include <linux/rtnetlink.h>

#include "kernel/netlink.hpp"

namespace headway {
namespace {

using Kind = RouteEntry::Kind;

std::optional<Kind> kind_of(unsigned route_type) {
  switch (route_type) {
    case RTN_UNICAST: return Kind::kForeign;
    case RTN_LOCAL:
    case RTN_BROADCAST:
    case RTN_ANYCAST: return Kind::kLocal;
    case RTN_BLACKHOLE:
    case RTN_UNREACHABLE:
    case RTN_PROHIBIT: return Kind::kDiscard;
    default: return std::nullopt;
  }
}

KernelHop read_hop(int ifindex, const NetlinkAttributes& attributes) {
  KernelHop hop{ifindex, attributes.address(RTA_GATEWAY), attributes.has(RTA_ENCAP)};
  // RTA_VIA holds a gateway of the other address family, after that family's number.
  if (const auto via = attributes.bytes(RTA_VIA); via.size() > sizeof(rtvia)) {
    hop.via = IpAddress::of(via.subspan(sizeof(rtvia)));
  }
  return hop;
}

/// Returns at least one next hop.
std::vector<KernelHop> read_hops(const NetlinkAttributes& attributes) {
  std::vector<KernelHop> hops;
  for (auto rest = attributes.bytes(RTA_MULTIPATH); rest.size() >= sizeof(rtnexthop);) {
    const auto& hop = *reinterpret_cast<const rtnexthop*>(rest.data());
    if (hop.rtnh_len < sizeof hop || hop.rtnh_len > rest.size()) break;
    const NetlinkAttributes own(rest.subspan(sizeof hop, hop.rtnh_len - sizeof hop));
    hops.push_back(read_hop(hop.rtnh_ifindex, own));
    rest = rest.subspan(hop.rtnh_len);
  }
  if (!hops.empty()) return hops;
  return {read_hop(static_cast<int>(attributes.number(RTA_OIF).value_or(0)), attributes)};
}

RouteEntry with_next_hop(RouteEntry entry, const KernelHop& hop, const PortsByIfindex& ports) {
  entry.link = hop.ifindex;
  entry.via = hop.via;
  if (hop.is_blackhole) entry.kind = Kind::kDiscard;
  const auto port = ports.find(hop.ifindex);
  if (entry.kind == Kind::kForeign && port != ports.end() && !hop.is_tunnel) {
    entry.kind = Kind::kPort;
    entry.link = port->second;
  }
  return entry;
}

}  // namespace

std::optional<RouteMessage> decode_route(const nlmsghdr& message, const PortsByIfindex& ports,
                                         const NexthopObjects& objects) {
  const auto& header = *static_cast<const rtmsg*>(mnl_nlmsg_get_payload(&message));
  const auto kind = kind_of(header.rtm_type);
  if (!kind || (header.rtm_family != AF_INET && header.rtm_family != AF_INET6) ||
      (header.rtm_table != RT_TABLE_MAIN && header.rtm_table != RT_TABLE_LOCAL) ||
      header.rtm_src_len != 0 || header.rtm_tos != 0 || (header.rtm_flags & RTM_F_CLONED) != 0) {
    return std::nullopt;
  }

  const NetlinkAttributes attributes(message, sizeof header);
  const IpAddress anywhere{header.rtm_family == AF_INET ? Family::kIpv4 : Family::kIpv6, {}};
  RouteMessage route{
      Prefix::covering(attributes.address(RTA_DST).value_or(anywhere), header.rtm_dst_len), {}};
  RouteEntry common;
  common.source = header.rtm_table == RT_TABLE_LOCAL ? RouteEntry::Source::kLocalTable
                                                     : RouteEntry::Source::kMainTable;
  common.metric = attributes.number(RTA_PRIORITY).value_or(0);
  common.kind = *kind;
  common.object = attributes.number(RTA_NH_ID).value_or(0);
  common.is_unicast_address = header.rtm_type == RTN_LOCAL;

  std::vector<KernelHop> hops = objects.hops(common.object);
  if (hops.empty()) hops = read_hops(attributes);
  for (const KernelHop& hop : hops) route.entries.push_back(with_next_hop(common, hop, ports));
  return route;
}

}  // namespace headway
