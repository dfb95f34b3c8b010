#pragma once

#include "headway/service.hpp"
#include "pipeline/burst.hpp"
#include "pipeline/flow_table.hpp"

namespace headway {

struct Placement {
  /// Both are null if the service has no live instance.
  const Instance* instance = nullptr;
  const Offer* offer = nullptr;
  /// False if the flow table had no room, so that the flow follows the weights as they change.
  bool remembered = true;
};

/// The instance for a packet: its flow's, for as long as that is live, and otherwise a new choice.
Placement place_packet(const Service& service, const Packet& packet, Now now, FlowTable& flows);

}  // namespace headway
