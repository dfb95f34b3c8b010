#include "pipeline/pipeline.hpp"

#include "pipeline/parse.hpp"
#include "pipeline/rewrite.hpp"

namespace headway {
namespace {

void give_list(Packet& packet, const Encapsulation& list, const Ipv6Address* last_sid) {
  packet.encapsulation = &list;
  packet.last_sid = last_sid;
  __builtin_prefetch(&list);
  __builtin_prefetch(&list.headers.segments);
}

}  // namespace

void Pipeline::process(Burst& burst) {
  steered_ = {};
  unserved_ = {};
  with_next_hops_ = {};
  burst.to_port = {};
  parse(burst, tables_.mac(burst.in_port), hash_seed_, counters_);

  IndexSet unsettled = burst.ipv4 | burst.ipv6;
  unsettled = serve(burst, unsettled);
  unsettled = steer(burst, unsettled);
  route(burst, unsettled);
  burst.to_port = burst.to_port | encapsulate(burst, steered_, tables_.next_hops(), counters_);
}

IndexSet Pipeline::look_up(Lookup table, Burst& burst, IndexSet packets) const {
  const auto in = [&](Family family, IndexSet of_family) {
    return tables_.prefixes(table, family)
        .lookup(packets & of_family, burst.destinations, burst.targets);
  };
  return in(Family::kIpv4, burst.ipv4) | in(Family::kIpv6, burst.ipv6);
}

IndexSet Pipeline::serve(Burst& burst, IndexSet packets) {
  IndexSet matched = look_up(Lookup::kServices, burst, packets);
  if (matched.empty()) return packets;
  for (const std::size_t i : matched) {
    if (burst.targets[i].kind() == Target::Kind::kPlain) matched.erase(i);
    affinity_.prefetch(burst.packets[i]);
    tables_.services().prefetch(burst.targets[i].slot());
  }

  IndexSet unsettled = packets - matched;
  for (const std::size_t i : admit(burst, matched)) {
    const Verdict verdict = try_service(burst, i, burst.targets[i]);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
  }
  return unsettled;
}

Pipeline::Verdict Pipeline::try_service(Burst& burst, std::size_t index, Target target) {
  Packet& packet = burst.packets[index];
  const Now now = burst.now;
  const auto [service, instance, offer, overflowed] = affinity_.place(packet, target, now);
  if (service == nullptr) return Verdict::kNoPath;
  if (instance == nullptr) {
    unserved_.insert(index);
    const bool drops = service->rules.drop_without_instance;
    (drops ? counters_[Drop::kServiceUnavailable] : counters_[Event::kServiceFallback]).add();
    return drops ? Verdict::kDropped : Verdict::kNoPath;
  }
  if (overflowed) counters_[Event::kFlowTableFull].add();
  const Interval* interval = offer->timeline->find(now.wall);
  const Selection selection =
      interval != nullptr ? interval->selection : select_slowly(*offer->timeline, now.wall);
  give_list(packet, selection.pick(packet.hash.list()), offer->sid ? &*offer->sid : nullptr);
  if (offer->policy) counters_.policies[*offer->policy].traffic.add_packet(packet.length);
  counters_.instances[instance->slot].add_packet(packet.length);
  return Verdict::kCarried;
}

IndexSet Pipeline::steer(Burst& burst, IndexSet packets) {
  IndexSet matched = look_up(Lookup::kSteering, burst, packets);
  IndexSet chained;
  for (const std::size_t i : matched) {
    const Target target = burst.targets[i];
    if (target.kind() == Target::Kind::kPolicy) [[likely]] {
      tables_.timelines().prefetch(target.slot());
      __builtin_prefetch(&counters_.policies[target.slot()], 1);
      continue;
    }
    matched.erase(i);
    chained.insert_if(target.kind() == Target::Kind::kChain, i);
    tables_.chains().prefetch(target.slot());
  }

  IndexSet unsettled = packets - matched - chained;
  IndexSet carried = admit(burst, matched);
  const Instant now = burst.now.wall;
  for (const std::size_t i : carried) {
    const Verdict verdict =
        try_policy(burst.packets[i], burst.targets[i].slot(), nullptr, true, now);
    if (verdict == Verdict::kCarried) [[likely]] {
      continue;
    }
    carried.erase(i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
  }
  for (const std::size_t i : admit(burst, chained)) {
    const Chain& chain = tables_.chains()[burst.targets[i].slot()];
    const Verdict verdict = follow_chain(burst, i, chain);
    carried.insert_if(verdict == Verdict::kCarried, i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
    if (verdict == Verdict::kNoPath && chain.next_hops) {
      burst.targets[i] = Target(Target::Kind::kNextHops, *chain.next_hops);
      with_next_hops_.insert(i);
    }
  }
  if (const IndexSet fallen = unsettled & (matched | chained); !fallen.empty()) {
    counters_[Event::kPolicyFallback].add(fallen.size());
  }
  steered_ = steered_ | carried;
  return unsettled;
}

inline Pipeline::Verdict Pipeline::try_policy(Packet& packet, Slot policy,
                                              const Ipv6Address* last_sid, bool may_drop,
                                              Instant now) {
  if (const Encapsulation* list = choose_list(policy, packet.hash, now)) [[likely]] {
    give_list(packet, *list, last_sid);
    counters_.policies[policy].traffic.add_packet(packet.length);
    return Verdict::kCarried;
  }
  if (!may_drop || !tables_.timelines()[policy].drop_upon_invalid) return Verdict::kNoPath;
  counters_[Drop::kPolicyInvalid].add();
  return Verdict::kDropped;
}

Pipeline::Verdict Pipeline::follow_chain(Burst& burst, std::size_t index, const Chain& chain) {
  Packet& packet = burst.packets[index];
  if (chain.service && !unserved_.contains(index)) {
    const Verdict verdict =
        try_service(burst, index, Target(Target::Kind::kService, *chain.service));
    if (verdict != Verdict::kNoPath) return verdict;
  }
  for (const auto& [policy, sid, may_drop] : chain.steps) {
    const Verdict verdict =
        try_policy(packet, policy, sid ? &*sid : nullptr, may_drop, burst.now.wall);
    if (verdict != Verdict::kNoPath) return verdict;
  }
  if (!chain.direct) return Verdict::kNoPath;
  give_list(packet, *chain.direct, nullptr);
  counters_[Event::kServiceSidAlone].add();
  return Verdict::kCarried;
}

void Pipeline::route(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet routed = look_up(Lookup::kRouting, burst, packets) | with_next_hops_;
  counters_[Drop::kNoRoute].add((packets - routed).size());
  for (const std::size_t i : routed) {
    const Target::Kind kind = burst.targets[i].kind();
    if (kind == Target::Kind::kNextHops) continue;
    routed.erase(i);
    if (kind == Target::Kind::kLinux) {
      burst.to_linux.insert(i);
    } else {
      counters_[Drop::kDiscardRoute].add();
    }
  }
  burst.to_port = forward_plainly(burst, admit(burst, routed), tables_.next_hops(), counters_);
}

IndexSet Pipeline::admit(const Burst& burst, IndexSet packets) {
  const IndexSet refused = packets & (burst.bad_source | burst.expired);
  for (const std::size_t i : refused) {
    counters_[burst.bad_source.contains(i) ? Drop::kBadSource : Drop::kHopLimitExceeded].add();
  }
  return packets - refused;
}

inline const Encapsulation* Pipeline::choose_list(Slot policy, FlowHash hash, Instant now) {
  const PolicyCursor& cursor = counters_.policies[policy];
  const bool current = cursor.holds(tables_.timelines().version(policy), now);
  if (current && cursor.only != nullptr) [[likely]] {
    return cursor.only;
  }
  const Selection selection = current ? *cursor.selection : seek(policy, now);
  return selection.path != nullptr ? &selection.pick(hash.list()) : nullptr;
}

Selection Pipeline::select_slowly(const Timeline& timeline, Instant now) {
  counters_[Event::kOutsideTimeline].add();
  return select(timeline.paths, now);
}

// This is the scheduled switch: the first packet past the end of an interval moves the cursor.
Selection Pipeline::seek(Slot policy, Instant now) {
  const std::uint64_t version = tables_.timelines().version(policy);
  const Timeline& timeline = tables_.timelines()[policy];
  const Interval* interval = timeline.find(now);
  if (interval == nullptr) return select_slowly(timeline, now);
  PolicyCursor& cursor = counters_.policies[policy];
  cursor.version = version;
  cursor.from = interval->from;
  cursor.until = interval->until;
  cursor.selection = &interval->selection;
  cursor.only = interval->selection.lists.size() == 1 ? &interval->selection.pick(0) : nullptr;
  return interval->selection;
}

}  // namespace headway
