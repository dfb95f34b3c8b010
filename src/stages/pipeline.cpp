#include "stages/pipeline.hpp"

#include "headway/dataplane/packet_trace.hpp"
#include "packet/frame.hpp"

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
  if (burst.trace != nullptr) return {};
  return packets - burst.bad_source - burst.expired - burst.resumed;
}

Classifier::Key classifier_key(const Packet& packet, bool ipv4) {
  const Layers layers = parse_layers({packet.ip, packet.length}, ipv4);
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

PacketTrace::End end_of(const Burst& burst, bool is_dropped) {
  if (is_dropped) return PacketTrace::End::kDropped;
  if (!burst.generated.empty()) return PacketTrace::End::kAnswered;
  if (!burst.to_port.empty()) return PacketTrace::End::kSent;
  if (!burst.to_linux.empty()) return PacketTrace::End::kToLinux;
  return burst.kept.empty() ? PacketTrace::End::kReassembling : PacketTrace::End::kHeld;
}

}  // namespace

Pipeline::Pipeline(const Context& context, FlowTable& own, std::span<const FlowTable> flows,
                   std::size_t worker)
    : context_(context),
      counters_(context.counters),
      parser_(context_),
      icmp_(context_),
      endpoint_(context_, icmp_),
      cache_(context_),
      affinity_(context_, own, flows),
      instance_cache_(context_, own),
      hold_queue_(context_),
      rewriter_(context_, icmp_, hold_queue_, worker) {}

void Pipeline::process(Burst& burst) {
  context_.take_up_generation();
  burst.clear();
  parser_.parse(burst);
  forward(burst, endpoint_.process(burst, burst.ipv4 | burst.ipv6));
}

void Pipeline::trace(Burst& burst, PacketTrace& trace) {
  trace = {.port = burst.in_port, .packet = frame_key(frame_of(*burst.buffers[0]))};
  const auto drops = values_of(counters_.drops);
  const auto events = values_of(counters_.events);
  burst.trace = &trace;
  process(burst);
  burst.trace = nullptr;

  for (const auto& drop : kDrops) {
    const bool is_counted = counters_[drop.id].value() != drops[static_cast<std::size_t>(drop.id)];
    if (is_counted && !trace.drop) trace.drop = drop.id;
  }
  for (std::size_t i = 0; i < events.size(); ++i) {
    trace.events[i] = counters_.events[i].value() != events[i];
  }
  trace.end = end_of(burst, trace.drop.has_value());
}

bool Pipeline::resume(Burst& burst) {
  context_.take_up_generation();
  endpoint_.reassembler().expire(burst.now.steady);
  if (!hold_queue_.release(burst)) return false;
  IndexSet packets;
  for (const std::size_t i : IndexSet::first(burst.size)) {
    const Packet packet = burst.packets[i];
    const auto [destination, hash] = std::pair(burst.destinations[i], packet.hash);
    packets.insert_if(parse_again(burst, i, context_), i);
    burst.destinations[i] = destination;
    packet.set_flow(hash, packet.traffic_class());
  }
  for (const std::size_t i : burst.via_sid) find_binding_again(burst, i);
  forward(burst, packets);
  return true;
}

// Its SID may have gone while it waited, or have passed to another policy. A SID of another kind
// that covers it now has not acted on the packet, and does not count.
void Pipeline::find_binding_again(Burst& burst, std::size_t index) const {
  const FibResult now =
      context_.fib()
          .prefixes(TableKind::kLocal, Family::kIpv6)
          .lookup(IpAddress::of(std::bit_cast<Ipv6Address>(burst.destinations[index])));
  const bool is_local = now.kind() == FibResult::Kind::kLocalSid;
  const bool is_alike =
      burst.results[index].kind() == FibResult::Kind::kNextHopGroup
          ? is_local && context_.fib().local_sids()[now.slot()].behavior.has_adjacency
          : !is_local;
  burst.results[index] = is_alike ? now : FibResult{};
}

void Pipeline::forward(Burst& burst, IndexSet packets) {
  // A second round is for the errors of the first, about which there are no more.
  for (packets = packets | std::exchange(burst.unrouted, {}); !packets.empty();
       packets = std::exchange(burst.unrouted, {})) {
    steered_ = appended_ = fallback_ = with_next_hops_ = {};
    // Services and per-flow rules are for packets that enter the domain, not for those that leave
    // it.
    const IndexSet via_sid = packets & burst.via_sid;
    const IndexSet entering = packets - burst.sid_processed;
    unserved_ = packets - entering;
    IndexSet unsettled = unserved_ - via_sid;
    follow_bindings(burst, via_sid);
    unsettled = steer(burst, unsettled | steer_flows(burst, serve(burst, entering)));
    if (!fallback_.empty()) note(burst, PacketEvent::kPolicyFallback, fallback_);
    route(burst, unsettled);
    rewriter_.encapsulate(burst, steered_, appended_);
  }
}

// RFC 8986, 4.2, 4.4, 4.5, 4.13 and 4.14
void Pipeline::follow_bindings(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet adjacent;
  for (const std::size_t i : admit(burst, packets)) {
    FibResult& result = burst.results[i];
    if (result.kind() == FibResult::Kind::kLocalSid) {
      result = FibResult(FibResult::Kind::kNextHopGroup,
                         context_.fib().local_sids()[result.slot()].adjacency);
      adjacent.insert(i);
    } else if (!result.is_sid() ||
               try_policy(burst, i, result.slot(), false) != Verdict::kCarried) {
      counters_[Drop::kPolicyInvalid].add();
    } else {
      steered_.insert(i);
      if (result.kind() == FibResult::Kind::kFullBinding)
        append_sid(burst, i, kNoSid, Encap::kFull);
      if (result.kind() == FibResult::Kind::kReducedBinding)
        append_sid(burst, i, kNoSid, Encap::kReduced);
    }
  }
  rewriter_.forward_plainly(burst, adjacent);
}

IndexSet Pipeline::serve(Burst& burst, IndexSet packets) {
  IndexSet matched = context_.look_up(TableKind::kServices, burst, packets);
  if (matched.empty()) return packets;
  const IndexSet carried =
      instance_cache_.carry(burst, ordinary(burst, matched) - burst.slow_parsed);
  steered_ = steered_ | carried;
  matched = matched - carried;
  for (const std::size_t i : matched) {
    if (burst.results[i].kind() == FibResult::Kind::kPlain) matched.erase(i);
    context_.fib().services().prefetch(burst.results[i].slot());
  }

  IndexSet unsettled = packets - carried - matched;
  for (const std::size_t i : admit(burst, matched)) {
    const Verdict verdict = try_service(burst, i, burst.results[i]);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
  }
  return unsettled;
}

Pipeline::Verdict Pipeline::try_service(Burst& burst, std::size_t index, FibResult result) {
  const Packet packet = burst.packets[index];
  const Now now = burst.now;
  const Placement placement = affinity_.place(packet, result, now);
  const auto [service, instance, path, overflowed, is_kept] = placement;
  if (service == nullptr) return Verdict::kNoPath;
  if (burst.trace != nullptr) note_placement(burst, placement);
  if (instance == nullptr) {
    unserved_.insert(index);
    const bool drops = service->affinity.drop_without_instance;
    if (drops) counters_[Drop::kServiceUnavailable].add();
    if (!drops) note(burst, PacketEvent::kServiceFallback, IndexSet::of(index));
    return drops ? Verdict::kDropped : Verdict::kNoPath;
  }
  if (overflowed) note(burst, PacketEvent::kFlowTableFull, IndexSet::of(index));
  const Selection selection = cache_.find(*path->timeline, now.wall).selection;
  give_list(packet, selection.pick(packet.hash.list()));
  append_sid(burst, index, path->sid);
  if (!burst.slow_parsed.contains(index))
    instance_cache_.remember(burst, index, placement, selection);
  if (burst.resumed.contains(index)) return Verdict::kCarried;
  if (path->policy) counters_.policies_of_instances[*path->policy].add_packet(packet.length);
  counters_.instances[instance->slot].traffic.add_packet(packet.length);
  return Verdict::kCarried;
}

IndexSet Pipeline::steer_flows(Burst& burst, IndexSet packets) {
  const Classifier* classifier = context_.fib().classifier();
  if (classifier == nullptr) return packets;
  IndexSet matched;
  for (const std::size_t i : context_.look_up(TableKind::kFlows, burst, packets)) {
    if (burst.results[i].kind() == FibResult::Kind::kPlain) continue;
    const auto rule =
        classifier->classify(classifier_key(burst.packets[i], burst.ipv4.contains(i)));
    if (!rule) continue;
    if (burst.trace != nullptr) note_rule(burst, *classifier, *rule);
    burst.results[i] = classifier->results[*rule];
    matched.insert(i);
  }
  return (packets - matched) | walk_path_lists(burst, matched);
}

IndexSet Pipeline::steer(Burst& burst, IndexSet packets) {
  const IndexSet matched = context_.look_up(TableKind::kSteering, burst, packets);
  const IndexSet carried = cache_.carry(burst, ordinary(burst, matched), burst.results);
  steered_ = steered_ | carried;

  if (carried == packets) return {};
  const auto [direct, by_path_list] = compiled_for(context_.instructions, [&](auto vectors) {
    return std::pair((matched - carried) & burst.results.of_kind(FibResult::Kind::kPolicy, vectors),
                     matched & burst.results.of_kind(FibResult::Kind::kPathList, vectors));
  });
  cache_.prefetch(direct, burst.results, burst.now.wall);
  IndexSet pathless;
  for (const std::size_t i : admit(burst, direct)) {
    const Verdict verdict = try_policy(burst, i, burst.results[i].slot(), true);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    pathless.insert_if(verdict == Verdict::kNoPath, i);
  }
  fallback_ = fallback_ | pathless;
  return (packets - carried - direct - by_path_list) | pathless |
         walk_path_lists(burst, by_path_list);
}

IndexSet Pipeline::take_first_steps(Burst& burst, IndexSet packets) {
  // Each loop reads what the one before has fetched.
  const SlotView<PathList> all = context_.fib().path_lists();
  packets.for_each([&](std::size_t i) { all.prefetch(burst.results[i].slot()); });
  std::array<const PathList*, kBurstSize> path_lists;
  packets.for_each([&](std::size_t i) {
    path_lists[i] = all.find(burst.results[i].slot());
    __builtin_prefetch(&path_lists[i]->entries);
  });
  IndexSet with_policy = packets;
  packets.for_each([&](std::size_t i) {
    __builtin_prefetch(path_lists[i]->entries.data());
    if (path_lists[i]->service || path_lists[i]->entries.empty()) with_policy.erase(i);
  });
  IndexSet with_sid;
  with_policy.for_each([&](std::size_t i) {
    const auto& [policy, sid, may_drop] = path_lists[i]->entries.front();
    first_policies_[i] = FibResult(FibResult::Kind::kPolicy, policy);
    burst.appends[i] = {sid ? &*sid : nullptr, {}};
    with_sid.insert_if(sid.has_value(), i);
  });

  const IndexSet carried = cache_.carry(burst, ordinary(burst, with_policy), first_policies_);
  for (const std::size_t i : carried& with_sid) {
    __builtin_prefetch(&burst.packets[i].encapsulation->last_fill);
  }
  cache_.prefetch(with_policy - carried, first_policies_, burst.now.wall);
  steered_ = steered_ | carried;
  appended_ = appended_ | (carried & with_sid);
  return packets - carried;
}

IndexSet Pipeline::walk_path_lists(Burst& burst, IndexSet packets) {
  if (packets.empty()) return packets;
  IndexSet unsettled;
  for (const std::size_t i : admit(burst, take_first_steps(burst, packets))) {
    const PathList& path_list = context_.fib().path_lists()[burst.results[i].slot()];
    const Verdict verdict = walk_path_list(burst, i, path_list);
    steered_.insert_if(verdict == Verdict::kCarried, i);
    unsettled.insert_if(verdict == Verdict::kNoPath, i);
    if (verdict == Verdict::kNoPath && path_list.next_hops) {
      last_resorts_[i] = *path_list.next_hops;
      with_next_hops_.insert(i);
    }
  }
  fallback_ = fallback_ | unsettled;
  return unsettled;
}

inline Pipeline::Verdict Pipeline::try_policy(Burst& burst, std::size_t index, Slot policy,
                                              bool may_drop) {
  const Packet packet = burst.packets[index];
  if (burst.trace != nullptr) note_policy(burst, policy, context_.fib().timelines()[policy]);
  if (const Encapsulation* list = cache_.choose(policy, packet.hash, burst.now.wall)) [[likely]] {
    give_list(packet, *list);
    if (!burst.resumed.contains(index)) {
      counters_.policies[policy].traffic.add_packet(packet.length);
    }
    return Verdict::kCarried;
  }
  if (!may_drop || !context_.fib().timelines()[policy].drop_upon_invalid) {
    return Verdict::kNoPath;
  }
  counters_[Drop::kPolicyInvalid].add();
  return Verdict::kDropped;
}

Pipeline::Verdict Pipeline::walk_path_list(Burst& burst, std::size_t index,
                                           const PathList& path_list) {
  if (path_list.service && !unserved_.contains(index)) {
    const Verdict verdict =
        try_service(burst, index, FibResult(FibResult::Kind::kService, *path_list.service));
    if (verdict != Verdict::kNoPath) return verdict;
  }
  for (const auto& [policy, sid, may_drop] : path_list.entries) {
    const Verdict verdict = try_policy(burst, index, policy, may_drop);
    if (verdict == Verdict::kCarried) append_sid(burst, index, sid);
    if (verdict != Verdict::kNoPath) return verdict;
  }
  if (!path_list.direct) return Verdict::kNoPath;
  give_list(burst.packets[index], *path_list.direct);
  note(burst, PacketEvent::kServiceSidAlone, IndexSet::of(index));
  return Verdict::kCarried;
}

inline void Pipeline::append_sid(Burst& burst, std::size_t index,
                                 const std::optional<Segment>& last_sid,
                                 std::optional<Encap> encap) {
  burst.appends[index] = {last_sid ? &*last_sid : nullptr, encap};
  appended_.insert_if(last_sid || encap, index);
}

void Pipeline::note(const Burst& burst, PacketEvent event, IndexSet packets) {
  counters_[event].add((packets - burst.resumed).size());
}

void Pipeline::route(Burst& burst, IndexSet packets) {
  if (packets.empty()) return;
  IndexSet routed = context_.look_up(TableKind::kRouting, burst, packets);
  for (const std::size_t i : with_next_hops_ - routed) {
    burst.results[i] = FibResult(FibResult::Kind::kNextHopGroup, last_resorts_[i]);
    routed.insert(i);
  }
  for (const std::size_t i : packets - routed) {
    icmp_.refuse(burst, i, Drop::kNoRoute, IcmpError::no_route());
  }
  IndexSet by_gateway;
  IndexSet on_link;
  for (const std::size_t i : routed) {
    switch (burst.results[i].kind()) {
      case FibResult::Kind::kNextHopGroup: by_gateway.insert(i); break;
      case FibResult::Kind::kOnLink: on_link.insert(i); break;
      case FibResult::Kind::kLinux: burst.to_linux.insert(i); break;
      default: counters_[Drop::kDiscardRoute].add();
    }
  }
  rewriter_.forward_plainly(burst, admit(burst, by_gateway));
  for (const std::size_t i : admit(burst, on_link)) rewriter_.defer(burst, i, burst.results[i]);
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
