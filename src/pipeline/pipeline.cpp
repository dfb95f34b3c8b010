#include "pipeline/pipeline.hpp"

#include "headway/journey.hpp"
#include "pipeline/frame.hpp"

namespace headway {
namespace {

constexpr std::optional<Segment> kNoSid;

void give_list(const Packet& packet, const Encapsulation& list) {
  packet.encapsulation = &list;
  __builtin_prefetch(&list);
  __builtin_prefetch(&list.headers.segments);
  __builtin_prefetch(&list.headers.segments[2]);
}

/// Those that may be forwarded, have not been counted before, and need no notes.
IndexSet ordinary(const Burst& burst, IndexSet packets) {
  if (burst.journey != nullptr) return {};
  return packets - burst.bad_source - burst.expired - burst.resumed;
}

Classifier::Key classifier_key(const Packet& packet, bool ipv4) {
  const Layers layers = peel({packet.ip, packet.length}, ipv4);
  Classifier::Key key{
      .destination = to_bits(std::bit_cast<Ipv6Address>(layers.destination)),
      .source = to_bits(std::bit_cast<Ipv6Address>(layers.source)),
      .protocol = layers.part == Part::kWhole ? layers.protocol : layers.fragments_protocol,
      .family_and_dscp = Classifier::family_and_dscp(ipv4 ? Family::kIpv4 : Family::kIpv6,
                                                     packet.traffic_class() >> 2U)};
  if (layers.part == Part::kWhole && layers.shows_ports()) {
    key.source_port = load<Be16>(layers.payload.data()).value();
    key.destination_port = load<Be16>(&layers.payload[2]).value();
  }
  return key;
}

template <std::size_t Size>
std::array<std::uint64_t, Size> values_of(const std::array<Counter, Size>& counters) {
  std::array<std::uint64_t, Size> values{};
  std::ranges::transform(counters, values.begin(), &Counter::value);
  return values;
}

Journey::End end_of(const Burst& burst, bool is_dropped) {
  if (is_dropped) return Journey::End::kDropped;
  if (!burst.own.empty()) return Journey::End::kAnswered;
  if (!burst.to_port.empty()) return Journey::End::kSent;
  if (!burst.to_linux.empty()) return Journey::End::kToLinux;
  return burst.kept.empty() ? Journey::End::kReassembling : Journey::End::kHeld;
}

}  // namespace

Pipeline::Pipeline(const Context& context, FlowTable& own, std::span<const FlowTable> flows,
                   std::size_t worker)
    : context_(context),
      counters_(context.counters),
      parser_(context_),
      icmp_(context_),
      endpoint_(context_, icmp_),
      cursors_(context_),
      affinity_(context_, own, flows),
      instance_cursors_(context_, own),
      waiting_room_(context_),
      rewriter_(context_, icmp_, waiting_room_, worker) {}

void Pipeline::process(Burst& burst) {
  context_.take_up_edition();
  burst.clear();
  parser_.parse(burst);
  forward(burst, endpoint_.process(burst, burst.ipv4 | burst.ipv6));
}

void Pipeline::trace(Burst& burst, Journey& journey) {
  journey = {.port = burst.in_port, .packet = frame_key(frame_of(*burst.buffers[0]))};
  const auto drops = values_of(counters_.drops);
  const auto events = values_of(counters_.events);
  burst.journey = &journey;
  process(burst);
  burst.journey = nullptr;

  for (const auto& drop : kDrops) {
    const bool is_counted = counters_[drop.id].value() != drops[static_cast<std::size_t>(drop.id)];
    if (is_counted && !journey.drop) journey.drop = drop.id;
  }
  for (std::size_t i = 0; i < events.size(); ++i) {
    journey.events[i] = counters_.events[i].value() != events[i];
  }
  journey.end = end_of(burst, journey.drop.has_value());
}

bool Pipeline::resume(Burst& burst) {
  context_.take_up_edition();
  endpoint_.reassembler().expire(burst.now.steady);
  if (!waiting_room_.release(burst)) return false;
  IndexSet packets;
  for (const std::size_t i : IndexSet::first(burst.size)) {
    const Packet packet = burst.packets[i];
    const auto [destination, hash] = std::pair(burst.destinations[i], packet.hash);
    packets.insert_if(parse_again(burst, i, context_), i);
    burst.destinations[i] = destination;
    packet.set_flow(hash, packet.traffic_class());
  }
  for (const std::size_t i : burst.bound) find_binding_again(burst, i);
  forward(burst, packets);
  return true;
}

// Its SID may have gone while it waited, or have passed to another policy. A SID of another kind
// that covers it now has not acted on the packet, and does not count.
void Pipeline::find_binding_again(Burst& burst, std::size_t index) const {
  const Target now =
      context_.tables()
          .prefixes(Lookup::kLocal, Family::kIpv6)
          .lookup(IpAddress::of(std::bit_cast<Ipv6Address>(burst.destinations[index])));
  const bool is_local = now.kind() == Target::Kind::kLocalSid;
  const bool is_alike =
      burst.targets[index].kind() == Target::Kind::kNextHops
          ? is_local && context_.tables().local_sids()[now.slot()].behavior.has_adjacency
          : !is_local;
  burst.targets[index] = is_alike ? now : Target{};
}

void Pipeline::forward(Burst& burst, IndexSet packets) {
  // A second round is for the errors of the first, about which there are no more.
  for (packets = packets | std::exchange(burst.unrouted, {}); !packets.empty();
       packets = std::exchange(burst.unrouted, {})) {
    steered_ = tailored_ = fallen_ = with_next_hops_ = {};
    // Services and per-flow rules are for packets that enter the domain, not for those that leave
    // it.
    const IndexSet bound = packets & burst.bound;
    const IndexSet entering = packets - burst.inside;
    unserved_ = packets - entering;
    IndexSet unsettled = unserved_ - bound;
    follow_bindings(burst, bound);
    unsettled = steer(burst, unsettled | steer_flows(burst, serve(burst, entering)));
    if (!fallen_.empty()) note(burst, Event::kPolicyFallback, fallen_);
    route(burst, unsettled);
    rewriter_.encapsulate(burst, steered_, tailored_);
  }
}

// RFC 8986, 4.2, 4.4, 4.5, 4.13 and 4.14
void Pipeline::follow_bindings(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet adjacent;
  for (const std::size_t i : admit(burst, packets)) {
    Target& target = burst.targets[i];
    if (target.kind() == Target::Kind::kLocalSid) {
      target =
          Target(Target::Kind::kNextHops, context_.tables().local_sids()[target.slot()].adjacency);
      adjacent.insert(i);
    } else if (!target.is_sid() ||
               try_policy(burst, i, target.slot(), false) != Verdict::kCarried) {
      counters_[Drop::kPolicyInvalid].add();
    } else {
      steered_.insert(i);
      if (target.kind() == Target::Kind::kFullBinding) tailor(burst, i, kNoSid, Encap::kFull);
      if (target.kind() == Target::Kind::kReducedBinding) tailor(burst, i, kNoSid, Encap::kReduced);
    }
  }
  rewriter_.forward_plainly(burst, adjacent);
}

IndexSet Pipeline::serve(Burst& burst, IndexSet packets) {
  IndexSet matched = context_.look_up(Lookup::kServices, burst, packets);
  if (matched.empty()) return packets;
  const IndexSet carried = instance_cursors_.carry(burst, ordinary(burst, matched) - burst.opaque);
  steered_ = steered_ | carried;
  matched = matched - carried;
  for (const std::size_t i : matched) {
    if (burst.targets[i].kind() == Target::Kind::kPlain) matched.erase(i);
    context_.tables().services().prefetch(burst.targets[i].slot());
  }

  IndexSet unsettled = packets - carried - matched;
  for (const std::size_t i : admit(burst, matched)) {
    const Verdict verdict = try_service(burst, i, burst.targets[i]);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
  }
  return unsettled;
}

Pipeline::Verdict Pipeline::try_service(Burst& burst, std::size_t index, Target target) {
  const Packet packet = burst.packets[index];
  const Now now = burst.now;
  const Placement placement = affinity_.place(packet, target, now);
  const auto [service, instance, offer, overflowed, is_kept] = placement;
  if (service == nullptr) return Verdict::kNoPath;
  if (burst.journey != nullptr) note_placement(burst, placement);
  if (instance == nullptr) {
    unserved_.insert(index);
    const bool drops = service->rules.drop_without_instance;
    if (drops) counters_[Drop::kServiceUnavailable].add();
    if (!drops) note(burst, Event::kServiceFallback, IndexSet::of(index));
    return drops ? Verdict::kDropped : Verdict::kNoPath;
  }
  if (overflowed) note(burst, Event::kFlowTableFull, IndexSet::of(index));
  const Selection selection = cursors_.find(*offer->timeline, now.wall).selection;
  give_list(packet, selection.pick(packet.hash.list()));
  tailor(burst, index, offer->sid);
  if (!burst.opaque.contains(index)) instance_cursors_.remember(burst, index, placement, selection);
  if (burst.resumed.contains(index)) return Verdict::kCarried;
  if (offer->policy) counters_.policies_of_instances[*offer->policy].add_packet(packet.length);
  counters_.instances[instance->slot].traffic.add_packet(packet.length);
  return Verdict::kCarried;
}

IndexSet Pipeline::steer_flows(Burst& burst, IndexSet packets) {
  const Classifier* classifier = context_.tables().classifier();
  if (classifier == nullptr) return packets;
  IndexSet matched;
  for (const std::size_t i : context_.look_up(Lookup::kFlows, burst, packets)) {
    if (burst.targets[i].kind() == Target::Kind::kPlain) continue;
    const auto rule =
        classifier->classify(classifier_key(burst.packets[i], burst.ipv4.contains(i)));
    if (!rule) continue;
    if (burst.journey != nullptr) note_rule(burst, *classifier, *rule);
    burst.targets[i] = classifier->targets[*rule];
    matched.insert(i);
  }
  return (packets - matched) | follow_chains(burst, matched);
}

IndexSet Pipeline::steer(Burst& burst, IndexSet packets) {
  const IndexSet matched = context_.look_up(Lookup::kSteering, burst, packets);
  const IndexSet carried = cursors_.carry(burst, ordinary(burst, matched), burst.targets);
  steered_ = steered_ | carried;

  if (carried == packets) return {};
  const auto [direct, chained] = compiled_for(context_.instructions, [&](auto vectors) {
    return std::pair((matched - carried) & burst.targets.of_kind(Target::Kind::kPolicy, vectors),
                     matched & burst.targets.of_kind(Target::Kind::kChain, vectors));
  });
  cursors_.prefetch(direct, burst.targets, burst.now.wall);
  IndexSet pathless;
  for (const std::size_t i : admit(burst, direct)) {
    const Verdict verdict = try_policy(burst, i, burst.targets[i].slot(), true);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    pathless.insert_if(verdict == Verdict::kNoPath, i);
  }
  fallen_ = fallen_ | pathless;
  return (packets - carried - direct - chained) | pathless | follow_chains(burst, chained);
}

IndexSet Pipeline::take_first_steps(Burst& burst, IndexSet packets) {
  // Each loop reads what the one before has fetched.
  const SlotView<Chain> all = context_.tables().chains();
  packets.for_each([&](std::size_t i) { all.prefetch(burst.targets[i].slot()); });
  std::array<const Chain*, kBurstSize> chains;
  packets.for_each([&](std::size_t i) {
    chains[i] = all.find(burst.targets[i].slot());
    __builtin_prefetch(&chains[i]->steps);
  });
  IndexSet with_policy = packets;
  packets.for_each([&](std::size_t i) {
    __builtin_prefetch(chains[i]->steps.data());
    if (chains[i]->service || chains[i]->steps.empty()) with_policy.erase(i);
  });
  IndexSet with_sid;
  with_policy.for_each([&](std::size_t i) {
    const auto& [policy, sid, may_drop] = chains[i]->steps.front();
    first_policies_[i] = Target(Target::Kind::kPolicy, policy);
    burst.alterations[i] = {sid ? &*sid : nullptr, {}};
    with_sid.insert_if(sid.has_value(), i);
  });

  const IndexSet carried = cursors_.carry(burst, ordinary(burst, with_policy), first_policies_);
  for (const std::size_t i : carried& with_sid) {
    __builtin_prefetch(&burst.packets[i].encapsulation->last_fill);
  }
  cursors_.prefetch(with_policy - carried, first_policies_, burst.now.wall);
  steered_ = steered_ | carried;
  tailored_ = tailored_ | (carried & with_sid);
  return packets - carried;
}

IndexSet Pipeline::follow_chains(Burst& burst, IndexSet packets) {
  if (packets.empty()) return packets;
  IndexSet unsettled;
  for (const std::size_t i : admit(burst, take_first_steps(burst, packets))) {
    const Chain& chain = context_.tables().chains()[burst.targets[i].slot()];
    const Verdict verdict = follow_chain(burst, i, chain);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
    if (verdict == Verdict::kNoPath && chain.next_hops) {
      last_resorts_[i] = *chain.next_hops;
      with_next_hops_.insert(i);
    }
  }
  fallen_ = fallen_ | unsettled;
  return unsettled;
}

inline Pipeline::Verdict Pipeline::try_policy(Burst& burst, std::size_t index, Slot policy,
                                              bool may_drop) {
  const Packet packet = burst.packets[index];
  if (burst.journey != nullptr) note_policy(burst, policy, context_.tables().timelines()[policy]);
  if (const Encapsulation* list = cursors_.choose(policy, packet.hash, burst.now.wall)) [[likely]] {
    give_list(packet, *list);
    if (!burst.resumed.contains(index)) {
      counters_.policies[policy].traffic.add_packet(packet.length);
    }
    return Verdict::kCarried;
  }
  if (!may_drop || !context_.tables().timelines()[policy].drop_upon_invalid) {
    return Verdict::kNoPath;
  }
  counters_[Drop::kPolicyInvalid].add();
  return Verdict::kDropped;
}

Pipeline::Verdict Pipeline::follow_chain(Burst& burst, std::size_t index, const Chain& chain) {
  if (chain.service && !unserved_.contains(index)) {
    const Verdict verdict =
        try_service(burst, index, Target(Target::Kind::kService, *chain.service));
    if (verdict != Verdict::kNoPath) return verdict;
  }
  for (const auto& [policy, sid, may_drop] : chain.steps) {
    const Verdict verdict = try_policy(burst, index, policy, may_drop);
    if (verdict == Verdict::kCarried) tailor(burst, index, sid);
    if (verdict != Verdict::kNoPath) return verdict;
  }
  if (!chain.direct) return Verdict::kNoPath;
  give_list(burst.packets[index], *chain.direct);
  note(burst, Event::kServiceSidAlone, IndexSet::of(index));
  return Verdict::kCarried;
}

inline void Pipeline::tailor(Burst& burst, std::size_t index,
                             const std::optional<Segment>& last_sid, std::optional<Encap> encap) {
  burst.alterations[index] = {last_sid ? &*last_sid : nullptr, encap};
  tailored_.insert_if(last_sid || encap, index);
}

void Pipeline::note(const Burst& burst, Event event, IndexSet packets) {
  counters_[event].add((packets - burst.resumed).size());
}

void Pipeline::route(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet routed = context_.look_up(Lookup::kRouting, burst, packets);
  for (const std::size_t i : with_next_hops_ - routed) {
    burst.targets[i] = Target(Target::Kind::kNextHops, last_resorts_[i]);
    routed.insert(i);
  }
  for (const std::size_t i : packets - routed) {
    icmp_.refuse(burst, i, Drop::kNoRoute, IcmpError::no_route());
  }
  IndexSet by_gateway;
  IndexSet on_link;
  for (const std::size_t i : routed) {
    switch (burst.targets[i].kind()) {
      case Target::Kind::kNextHops: by_gateway.insert(i); break;
      case Target::Kind::kOnLink: on_link.insert(i); break;
      case Target::Kind::kLinux: burst.to_linux.insert(i); break;
      default: counters_[Drop::kDiscardRoute].add();
    }
  }
  rewriter_.forward_plainly(burst, admit(burst, by_gateway));
  for (const std::size_t i : admit(burst, on_link)) rewriter_.defer(burst, i, burst.targets[i]);
}

inline IndexSet Pipeline::admit(Burst& burst, IndexSet packets) {
  const IndexSet refused = packets & (burst.bad_source | burst.expired);
  for (const std::size_t i : refused) {
    // No error is sent to a bad source.
    icmp_.refuse(burst, i,
                 burst.bad_source.contains(i) ? Drop::kBadSource : Drop::kHopLimitExceeded,
                 IcmpError::time_exceeded());
  }
  return packets - refused;
}

}  // namespace headway
