// What the benchmarks' BGP peer says.
#pragma once

#include "bgp/wire/bytes.hpp"
#include "model/policy.hpp"

namespace headway::perf {

/// An OPEN without a hold time, and a KEEPALIVE.
bgp::Bytes greeting();

/// There are 64 endpoints for each color.
PolicyKey policy_key(std::uint32_t number);

/// One path of three SIDs. From this second on it is open for 9 minutes in every 95.
bgp::Bytes scheduled_policy(std::uint32_t number, const Ipv6Address& first_sid);

/// For IPv4 prefixes.
bgp::Bytes colored_routes(std::span<const Prefix> prefixes, const PolicyKey& policy);

/// Distinct prefixes of lengths 16 to 24 below 127.0.0.0, about half of them /24. They come in
/// random order, 8 to an UPDATE, and are spread over the first 6,400 policies.
bgp::Bytes full_table(std::size_t routes);

}  // namespace headway::perf
