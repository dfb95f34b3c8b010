// A headend as docs/forwarding.md describes it: one packet at a time, by linear searches over the
// configuration, and octet by octet. It shares no code with the compiler or the pipeline.
#pragma once

#include "config/config.hpp"
#include "support/packets.hpp"

namespace headway::test {

class ReferenceForwarder {
 public:
  struct Departure {
    PortIndex port = 0;
    /// With a flow label of 0 in an outer header. Empty if it has to leave in fragments.
    Bytes frame;
    bool is_encapsulated = false;
  };

  struct Verdict {
    bool to_linux = false;
    /// One for each list that its flow may be given; an absent one is a drop.
    std::vector<std::optional<Departure>> choices{std::nullopt};
  };

  /// It knows steering, policies and routes by gateways, but no services or local SIDs.
  explicit ReferenceForwarder(const Config& config) : config_(config) {}

  Verdict forward(const Bytes& frame, Instant now) const;

 private:
  struct Packet;

  std::optional<Verdict> steer(const Packet& packet, const SteerRule& rule, Instant now) const;
  std::optional<Departure> encapsulate(const Packet& packet, const std::vector<Ipv6Address>& sids,
                                       Encap encap) const;
  std::optional<Departure> send(const Packet& inner, const RouteConfig& route,
                                const Bytes& outer) const;
  const RouteConfig* route_to(const IpAddress& address) const;

  const Config& config_;
};

}  // namespace headway::test
