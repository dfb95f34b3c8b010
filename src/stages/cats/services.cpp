#include "stages/cats/services.hpp"

namespace headway {

IndexSet ServiceStage::process(Burst& burst, IndexSet packets) {
  IndexSet matched = context_.look_up(TableKind::kServices, burst, packets);
  if (matched.empty()) return packets;
  const IndexSet carried =
      fast_path_.carry(burst, burst.fit_for_fast_path(matched) - burst.slow_parsed);
  matched = matched - carried;
  for (const std::size_t i : matched) {
    if (burst.results[i].kind() == FibResult::Kind::kPlain) matched.erase(i);
    context_.fib().services().prefetch(burst.results[i].slot());
  }

  IndexSet left = packets - carried - matched;
  for (const std::size_t i : icmp_.admit(burst, matched)) {
    left.insert_if(try_service(burst, i, burst.results[i]) == Verdict::kNoPath, i);
  }
  return left;
}

Verdict ServiceStage::try_service(Burst& burst, std::size_t index, FibResult result) {
  const Packet packet = burst.packets[index];
  const Placement placement = affinity_.place(packet, burst.table_of(index), result, burst.now);
  const auto& [service, instance, live, overflowed, is_kept] = placement;
  if (service == nullptr) return Verdict::kNoPath;
  const Tracer& tracer = context_.tracer;
  if (tracer.is_active()) {
    tracer.step(
        PacketTrace::Placed{service->tag, instance != nullptr ? instance->tag : 0, is_kept});
  }
  if (instance == nullptr) return without_instance(burst, index, *service);

  const InstancePath* path = live.path;
  const Timeline& timeline = *path->timeline;
  Selection selection = live.selection;
  const bool is_held =
      path->policy && hold_queue_.offer(burst, index, *path->policy, timeline, selection);
  if (tracer.is_active() && path->policy) {
    tracer.step(choice_of(*path->policy, timeline, selection, packet.hash));
  }
  if (is_held) return Verdict::kHeld;
  // The packet cannot wait for the path that it needs.
  if (!path->is_open(selection)) return without_instance(burst, index, *service);
  if (overflowed) context_.count_once(PacketEvent::kFlowTableFull, burst, IndexSet::of(index));
  if (timeline.find(burst.now.wall) == nullptr) context_.count(PacketEvent::kOutsideTimeline);
  burst.give_list(index, selection.pick(packet.hash.list()));
  burst.append_sid(index, path->sid);
  // The fast path takes no packet that reaches its service through a path list.
  if (!burst.slow_parsed.contains(index) && burst.results[index] == result) {
    fast_path_.remember(burst.now.wall, placement);
  }
  if (burst.resumed.contains(index)) return Verdict::kCarried;
  if (path->policy) {
    context_.counters.policies_of_instances[*path->policy].add_packet(packet.length);
  }
  context_.cache.instances()[instance->slot].traffic.add_packet(packet.length);
  return Verdict::kCarried;
}

Verdict ServiceStage::without_instance(Burst& burst, std::size_t index,
                                       const Service& service) const {
  burst.steering.unserved.insert(index);
  if (service.affinity.drop_without_instance) {
    context_.drop(Drop::kServiceUnavailable);
    return Verdict::kDropped;
  }
  context_.count_once(PacketEvent::kServiceFallback, burst, IndexSet::of(index));
  return Verdict::kNoPath;
}

}  // namespace headway
