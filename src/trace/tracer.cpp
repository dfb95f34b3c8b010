#include "trace/tracer.hpp"

#include <algorithm>

#include "packet/outer_writers.hpp"

namespace headway {

PacketTrace::PolicyChoice choice_of(Slot policy, const Timeline& timeline,
                                    const Selection& selection, FlowHash hash) {
  return {policy, timeline.serial, timeline.rank_of(selection),
          selection.path != nullptr ? selection.pick_position(hash.list()) : 0, selection.doubts};
}

void Tracer::step(const PacketTrace::Step& step) const {
  if (!is_answered()) trace_->add(step);
}

void Tracer::drop(Drop reason) const {
  if (!trace_->drop) trace_->drop = reason;
}

void Tracer::event(PacketEvent event) const { trace_->events.set(static_cast<std::size_t>(event)); }

void Tracer::routed(Slot next_hops, const Adjacency& adjacency) const {
  if (!is_answered()) trace_->egress = {.next_hops = next_hops, .next_hop = adjacency};
}

void Tracer::encapsulated(const Encapsulation& list, SidAppend append,
                          const Adjacency& adjacency) const {
  if (is_answered()) return;
  const AppendedList changed = AppendingWriter(list, append).changes;
  PacketTrace::Egress egress{.segment_count = changed.shape.segments,
                             .overhead = changed.shape.size(),
                             .next_hops = list.next_hops,
                             .next_hop = adjacency};
  std::ranges::reverse_copy(std::span(list.headers.segments).first(list.shape.segments),
                            egress.segments.begin());
  egress.segments[egress.segment_count - 1] = changed.last;
  trace_->egress = egress;
}

void Tracer::finish(const Burst& burst) const {
  using End = PacketTrace::End;
  const auto end = [&] {
    if (trace_->drop) return End::kDropped;
    if (is_answered()) return End::kAnswered;
    if (!burst.to_port.empty()) return End::kSent;
    if (!burst.to_linux.empty()) return End::kToLinux;
    if (trace_->end == End::kHeld || trace_->end == End::kProbeReply) return trace_->end;
    return burst.held.empty() ? End::kReassembling : End::kHeld;
  };
  trace_->end = end();
}

}  // namespace headway
