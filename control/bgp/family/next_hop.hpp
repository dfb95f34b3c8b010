// The next hop field of MP_REACH_NLRI (RFC 4760, 3), in the forms that a family's row allows.
#pragma once

#include "base/text.hpp"
#include "bgp/wire/bytes.hpp"
#include "model/bgp_families.hpp"

namespace headway::bgp {

/// Of a global and a link-local address, this gives the global one.
inline Expected<IpAddress> decode_next_hop(RouteFamily family, ByteView field) {
  if (field.size() == 16 || field.size() == 32) return IpAddress::of(field.first(16)).unmapped();
  if (field.size() == 4 && info(family).next_hops != NextHopForms::kIpv6Host) {
    return IpAddress::of(field);
  }
  return fail("the next hop has {} octets", field.size());
}

/// An IPv6 route gives an IPv4 next hop as an IPv4-mapped address (RFC 4798, 2).
inline Writer encode_next_hop(RouteFamily family, const IpAddress& next_hop) {
  const bool is_ipv6 = info(family).addresses == Family::kIpv6;
  const IpAddress sent = is_ipv6 ? IpAddress::of(next_hop.mapped()) : next_hop;
  return Writer().append(sent.bytes());
}

}  // namespace headway::bgp
