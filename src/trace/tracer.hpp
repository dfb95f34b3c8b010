// Records a packet trace. Each stage reports what it has decided, where it decides it, so a trace
// shows what the packet met, stale cache entries included. A traced packet is alone in its burst.
#pragma once

#include "headway/dataplane/packet_trace.hpp"
#include "headway/fib/timeline.hpp"
#include "packet/burst.hpp"

namespace headway {

/// The choice of a list by a flow's hash, as a trace holds it.
PacketTrace::PolicyChoice choice_of(Slot policy, const Timeline& timeline,
                                    const Selection& selection, FlowHash hash);

/// Unless it is active, none of the other functions may be called.
class Tracer {
 public:
  Tracer() = default;
  explicit Tracer(PacketTrace& trace) : trace_(&trace) {}

  bool is_active() const { return trace_ != nullptr; }

  [[gnu::cold]] void step(const PacketTrace::Step& step) const;
  /// The first reason counts. A later one is about the ICMP error that answers the packet.
  [[gnu::cold]] void drop(Drop reason) const;
  [[gnu::cold]] void event(PacketEvent event) const;
  [[gnu::cold]] void routed(Slot next_hops, const Adjacency& adjacency) const;
  [[gnu::cold]] void encapsulated(const Encapsulation& list, SidAppend append,
                                  const Adjacency& adjacency) const;
  /// An ICMP message has taken the packet's place. Its steps are no part of the trace.
  [[gnu::cold]] void answered() const { trace_->end = PacketTrace::End::kAnswered; }
  /// For a packet that a stage has taken in without a verdict in the burst.
  [[gnu::cold]] void taken(PacketTrace::End end) const { trace_->end = end; }
  [[gnu::cold]] void finish(const Burst& burst) const;

 private:
  bool is_answered() const { return trace_->end == PacketTrace::End::kAnswered; }

  PacketTrace* trace_ = nullptr;
};

}  // namespace headway
