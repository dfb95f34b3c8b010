#include "stages/pipeline.hpp"

#include <utility>

#include "packet/frame.hpp"

namespace headway {

Pipeline::Pipeline(const Context& context, const Fib& fib, FlowTable& own,
                   std::span<const FlowTable> all, std::size_t worker)
    : context_(context),
      fib_(fib),
      services_(context_, icmp_, hold_queue_, own, all),
      encapsulation_(context_, icmp_, neighbor_queue_, worker) {}

void Pipeline::begin(const Burst& burst) {
  context_.generation = &fib_.in_force();
  context_.cache.set_time(burst.now.wall);
}

void Pipeline::process(Burst& burst) {
  begin(burst);
  burst.clear();
  IndexSet packets = input_.process(burst);
  const ProbePorts* ports = context_.fib().probe_ports();
  const bool takes_probes = ports != nullptr && probes_.takes_from_port_of(burst);
  if (takes_probes) packets = probes_.process(burst, packets, *ports);
  packets = endpoint_.process(burst, packets);
  // A probe or a reply may also come out of a tunnel that ends here.
  if (const IndexSet inner = (packets & burst.sid_processed) - burst.via_sid;
      takes_probes && !inner.empty()) {
    packets = (packets - inner) | probes_.process(burst, inner, *ports);
  }
  forward(burst, packets);
}

void Pipeline::forward(Burst& burst, IndexSet packets) {
  // ICMP errors made in the first pass need routing too. They cause no further errors, so two
  // passes suffice.
  for (packets = packets | std::exchange(burst.unrouted, {}); !packets.empty();
       packets = std::exchange(burst.unrouted, {})) {
    // Services and per-flow rules are only for packets that enter the SR domain.
    const IndexSet entering = packets - burst.sid_processed;
    const IndexSet via_sid = packets & burst.via_sid;
    burst.steering = {.unserved = packets - entering};

    sid_egress_.process(burst, via_sid);
    IndexSet left = services_.process(burst, entering);
    left = flow_rules_.process(burst, left);
    left = prefixes_.process(burst, left | (packets - entering - via_sid));
    context_.count_once(PacketEvent::kPolicyFallback, burst, burst.steering.fallback);
    routing_.process(burst, left);
    encapsulation_.process(burst);
  }
}

void Pipeline::trace(Burst& burst, PacketTrace& trace) {
  trace = {.port = burst.in_port, .packet = frame_key(frame_of(*burst.buffers[0]))};
  context_.tracer = Tracer(trace);
  process(burst);
  std::exchange(context_.tracer, {}).finish(burst);
}

bool Pipeline::resume(Burst& burst) {
  begin(burst);
  endpoint_.reassembler().expire(burst.now.steady);
  if (!neighbor_queue_.release(burst) && !hold_queue_.release(burst)) return false;
  IndexSet packets;
  for (const std::size_t i : IndexSet::first(burst.size)) {
    // The packet keeps the lookup key and the flow hash that it had before it was held.
    const Packet packet = burst.packets[i];
    const auto [destination, hash] = std::pair(burst.destinations[i], packet.hash);
    packets.insert_if(parse_again(burst, i, context_), i);
    burst.destinations[i] = destination;
    packet.set_flow(hash, packet.traffic_class());
  }
  for (const std::size_t i : burst.via_sid) sid_egress_.look_up_again(burst, i);
  forward(burst, packets);
  return true;
}

}  // namespace headway
