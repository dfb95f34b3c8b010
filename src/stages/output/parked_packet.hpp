// What a queue keeps of a packet, so that it can go through the stages again.
#pragma once

#include "headway/dataplane/settings.hpp"
#include "packet/burst.hpp"

namespace headway {

struct ParkedPacket {
  static ParkedPacket of(const Burst& burst, std::size_t index) {
    const bool is_resumed = burst.resumed.contains(index);
    return {burst.destinations[index],
            burst.packets[index].hash,
            burst.results[index],
            is_resumed ? burst.deadlines[index] : SteadyTime{},
            burst.in_port,
            burst.table_of(index),
            is_resumed,
            burst.released.contains(index),
            burst.sid_processed.contains(index),
            burst.via_sid.contains(index),
            burst.generated.contains(index)};
  }

  /// The burst must have room, and hold only packets of the same port.
  void add_to(Burst& burst, rte_mbuf& buffer, const DataplaneSettings& settings) const {
    const std::size_t i = burst.size++;
    burst.in_port = in_port;
    burst.port_table = settings.ports[in_port].table;
    burst.set_table(i, table);
    burst.buffers[i] = &buffer;
    burst.destinations[i] = destination;
    burst.packets[i].hash = hash;
    burst.results[i] = result;
    burst.deadlines[i] = deadline;
    burst.resumed.insert_if(resumed, i);
    burst.released.insert_if(released, i);
    burst.sid_processed.insert_if(sid_processed, i);
    burst.via_sid.insert_if(via_sid, i);
    burst.generated.insert_if(generated, i);
  }

  // Each is the packet's part in the burst's member of that name.
  AddressWords destination;
  FlowHash hash;
  FibResult result;
  SteadyTime deadline;
  PortIndex in_port;
  TableId table;
  bool resumed;
  bool released;
  bool sid_processed;
  bool via_sid;
  bool generated;
};

}  // namespace headway
