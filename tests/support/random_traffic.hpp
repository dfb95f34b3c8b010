// Per-flow rules that overlap a great deal, and flows of which most match one.
#pragma once

#include <random>

#include "base/text.hpp"
#include "model/flow_steering.hpp"
#include "support/packets.hpp"

namespace headway::test {

/// The IPv4 destinations have the same first octets as the IPv6 ones.
class RandomTraffic {
 public:
  Flow flow() {
    const bool ipv4 = below(2) == 0;
    return {.destination = address(
                fmt::format(fmt::runtime(ipv4 ? "32.1.13.{}" : "2001:d00::{:x}"), below(256))),
            .source_port = port(),
            .protocol = protocol(),
            .traffic_class = below(32),
            .destination_port = port(),
            .host = below(256)};
  }

  FlowMatch match() {
    const IpAddress destination = flow().destination;
    const bool ipv4 = destination.family == Family::kIpv4;
    const auto around = [&](const IpAddress& host) {
      return Prefix::covering(host,
                              below(8) == 0 ? below(24) : address_bits(host.family) - below(8));
    };
    FlowMatch made{around(destination)};
    if (below(2) == 0) made.source = around(address(ipv4 ? "192.0.2.77" : "2001:db8:1::4d"));
    if (below(3) != 0) made.traffic.protocol = protocol();
    for (auto* ranges : {&made.traffic.ports, &made.source_ports}) {
      for (int count = below(3); count > 0; --count) {
        const std::uint16_t first = port();
        ranges->push_back({first, static_cast<std::uint16_t>(first + below(200))});
      }
    }
    for (int count = below(3); count > 0; --count) made.dscps.push_back(below(8));
    return made;
  }

  static IpAddress source_of(const Flow& flow) {
    const bool ipv4 = flow.destination.family == Family::kIpv4;
    return address(fmt::format(fmt::runtime(ipv4 ? "192.0.2.{}" : "2001:db8:1::{:x}"), flow.host));
  }

 private:
  std::uint8_t below(unsigned limit) { return static_cast<std::uint8_t>(random_() % limit); }
  std::uint16_t port() { return static_cast<std::uint16_t>(random_() % 600); }
  std::uint8_t protocol() { return std::array<std::uint8_t, 3>{6, 17, 50}.at(below(3)); }

  std::mt19937 random_{1};
};

}  // namespace headway::test
