// Which flow a packet belongs to, for the packets of a service. Unlike parsing, this looks into
// first fragments and ICMP errors.
#pragma once

#include <optional>

#include "pipeline/layers.hpp"

namespace headway {

struct FlowIdentity {
  Part part = Part::kWhole;
  std::uint8_t protocol = 0;
  std::uint8_t tcp_flags = 0;
  /// The service's.
  std::optional<std::uint16_t> port;
  AddressWords client{};
  AddressWords server{};
  /// What parsing gives for a plain packet of the flow.
  std::uint64_t hash = 0;
  std::uint32_t fragment_id = 0;
};

FlowIdentity dissect(const Packet& packet, std::uint64_t seed);

}  // namespace headway
