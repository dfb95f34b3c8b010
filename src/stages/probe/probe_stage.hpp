// The probe stage: it passes the replies to our probes on to the prober, and reflects the probes of
// other nodes. It runs only while there are probes or a reflector, and not for an access port
// unless all ports are such.
#pragma once

#include "stages/output/routing.hpp"
#include "stages/probe/messages.hpp"

namespace headway {

class ProbeStage {
 public:
  ProbeStage(const Context& context, RoutingStage& routing)
      : context_(context),
        routing_(routing),
        has_core_port_(has_core_port(context.settings.ports)) {}

  bool takes_from_port_of(const Burst& burst) const {
    return !has_core_port_ || context_.is_from_core(burst);
  }

  /// Returns the packets that are neither replies nor probes.
  IndexSet process(Burst& burst, IndexSet packets, const ProbePorts& ports);

 private:
  /// Returns false if the packet is neither.
  bool take(Burst& burst, std::size_t index, const ProbePorts& ports, IndexSet& answers);
  void take_reply(const Burst& burst, const Datagram& datagram, ProbeMode mode);
  /// Puts the answer in the probe's place. Returns false after counting a drop.
  bool reflect(Burst& burst, std::size_t index, Datagram datagram,
               const ReflectorSettings& reflector);

  const Context& context_;
  RoutingStage& routing_;
  bool has_core_port_;
};

}  // namespace headway
