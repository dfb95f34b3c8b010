#include "stages/cats/affinity.hpp"

#include "stages/cats/service_match.hpp"

namespace headway {
namespace {

constexpr std::size_t kFragmentEntries = 65'536;
constexpr FlowTable::Timeout kFragmentTimeout{5};

/// A timeline's index may not hold for a policy with probes, and without it each packet would have
/// to go through all the policy's paths.
class CachedDecider : public Decider {
 public:
  CachedDecider(const Context& context, const Now& now) : context_(context), now_(now) {}

  Decision decide(const InstancePath& path, Moment moment) const override {
    const Timeline& timeline = *path.timeline;
    if (timeline.probes.empty() || !path.policy) return timeline.decide(moment);
    context_.cache.catch_up(context_.fib().invalidations());
    const PolicyCacheEntry& cached = context_.policy(*path.policy, now_);
    // The policy may have been rebuilt before its service.
    if (cached.timeline != &timeline) return timeline.decide(moment);
    return {cached.selection, cached.until != ShortInstant::max() ? Instant(cached.until) : kNever};
  }

 private:
  const Context& context_;
  const Now& now_;
};

void note(FlowTable& table, std::uint64_t key, const Placement& placement, bool marked,
          FlowTable::Timeout timeout, Now now) {
  FlowTable::Flow state{.marked = marked};
  if (placement.service != nullptr) {
    state.tag = placement.instance != nullptr ? placement.instance->tag : placement.service->tag;
  }
  state.keep_until(FlowTable::rounded(now.steady) + timeout);
  table.claim_or_evict(key, FlowTable::rounded(now.steady)).set(state);
}

Duration timeout_of(const AffinitySettings& settings, const FlowIdentity& flow, bool closing) {
  if (flow.protocol != kProtocolTcp) return settings.other_timeout;
  return closing ? settings.closed_timeout : settings.tcp_timeout;
}

std::uint64_t key_of(const Service& service, const FlowIdentity& flow) {
  if (service.affinity.key == AffinitySettings::Key::kFiveTuple) return flow.hash;
  return mix(mix(flow.client.head ^ flow.seed, flow.client.tail), service.key);
}

std::uint64_t hosts_of(const FlowIdentity& flow) {
  return flow_key(flow.seed, flow.client, flow.server, 0, 0);
}

}  // namespace

Affinity::Affinity(const Context& context, FlowTable& own, std::span<const FlowTable> all)
    : context_(context),
      all_(all),
      own_(own),
      fragments_(kFragmentEntries),
      hosts_(kFragmentEntries),
      is_worker_(std::ranges::any_of(all, [&](const FlowTable& table) { return &table == &own; })) {
}

Placement Affinity::on(const Service& service, const Instance* instance, Now now) const {
  const LivePath live =
      instance != nullptr ? instance->live_path(context_.moment(now), CachedDecider(context_, now))
                          : LivePath{};
  return {&service, live.path != nullptr ? instance : nullptr, live};
}

Placement Affinity::tagged_or_new(const Service& service, std::uint32_t tag, std::uint64_t key,
                                  Now now) const {
  const Moment moment = context_.moment(now);
  const CachedDecider decider(context_, now);
  const auto is_leaving = [&](const Placement& placement) {
    return placement.live.is_in_doubt() && !placement.live.selection.waits &&
           placement.instance->state(moment, 0s, decider) == Instance::State::kLeaving;
  };
  Placement kept = on(service, tag != 0 ? service.find(tag) : nullptr, now);
  kept.is_kept = kept.instance != nullptr;
  if (kept.is_kept && !is_leaving(kept)) [[likely]] {
    return kept;
  }
  const Placement fresh = on(service, service.place(key, moment, decider), now);
  return kept.is_kept && (fresh.instance == nullptr || is_leaving(fresh)) ? kept : fresh;
}

Placement Affinity::place(const Packet& packet, TableId table, FibResult result, Now now) {
  const FlowIdentity flow = dissect(packet, seed_for(table, context_.settings.hash_seed));
  if (flow.part == Part::kFirstFragment || flow.part == Part::kLaterFragment) [[unlikely]] {
    return place_fragment(result, flow, now);
  }
  const Service* service = service_for(result, flow);
  if (service == nullptr) return {};
  return flow.part == Part::kWhole ? keep_or_place(*service, flow, now, 0)
                                   : look_up(*service, flow, now);
}

const Service* Affinity::service_for(FibResult result, const FlowIdentity& flow) const {
  const Slot slot = match_service(context_.fib(), result, [&] {
    return ServicePort{flow.protocol, flow.port, flow.part == Part::kLaterFragment};
  });
  return slot != kNoSlot ? context_.fib().services().find(slot) : nullptr;
}

const Service* Affinity::service_with(FibResult result, std::uint32_t tag) const {
  const auto if_tagged = [&](Slot slot) {
    const Service& service = context_.fib().services()[slot];
    return service.tag == tag || service.find(tag) != nullptr ? &service : nullptr;
  };
  if (result.kind() == FibResult::Kind::kService) return if_tagged(result.slot());
  for (const Dispatch::Entry& entry : context_.fib().dispatches()[result.slot()].entries) {
    if (const Service* service = if_tagged(entry.service)) return service;
  }
  return nullptr;
}

Placement Affinity::keep_or_place(const Service& service, const FlowIdentity& flow, Now now,
                                  std::uint32_t earlier) {
  const AffinitySettings& settings = service.affinity;
  const std::uint64_t key = key_of(service, flow);
  // The end of one connection says nothing about its source's others.
  const bool by_source = settings.key == AffinitySettings::Key::kSource;
  const std::uint8_t flags = by_source ? 0 : flow.tcp_flags;

  FlowTable::Entry* entry = own_.find(key, FlowTable::rounded(now.steady));
  FlowTable::Flow state = entry != nullptr ? entry->flow() : FlowTable::Flow{.tag = earlier};
  // The worker that has a flow's whole packets decides, except that it continues what fragments
  // began.
  if (entry == nullptr || flow.part != Part::kWhole) {
    if (const std::uint32_t tag = tag_elsewhere(key, flow, now); tag != 0) state.tag = tag;
  }
  if (state.marked && (flags & kSyn) != 0) state = {};
  Placement placement = tagged_or_new(service, state.tag, key, now);
  if (placement.instance == nullptr) return placement;
  if (entry == nullptr) {
    entry = own_.claim(key, FlowTable::rounded(now.steady));
    placement.overflowed = entry == nullptr;
    if (entry == nullptr) return placement;
    own_.label(*entry, packet_key(flow.packet, flow.packet[0] >> 4 == 4).value_or(PacketKey{}));
  }

  state.tag = placement.instance->tag;
  if ((flags & (kFin | kRst)) != 0) state.marked = true;
  const FlowTable::Time expiry =
      FlowTable::rounded(now.steady) + FlowTable::rounded(timeout_of(settings, flow, state.marked));
  if (flow.protocol != kProtocolTcp && is_time_to_note_hosts(state.expiry(), expiry)) {
    note(hosts_, hosts_of(flow), placement, false, kHostsTimeout, now);
  }
  if (!by_source || expiry > state.expiry()) state.keep_until(expiry);
  entry->set(state);
  return placement;
}

Placement Affinity::look_up(const Service& service, const FlowIdentity& flow, Now now) const {
  const std::uint64_t key = key_of(service, flow);
  const auto own = own_.peek(key, FlowTable::rounded(now.steady));
  return tagged_or_new(service, own ? own->tag : tag_elsewhere(key, flow, now), key, now);
}

// A NIC spreads fragments and ICMP errors by their addresses alone, so they may come to another
// worker than their flow's whole packets.
std::uint32_t Affinity::tag_elsewhere(std::uint64_t key, const FlowIdentity& flow, Now now) const {
  for (const FlowTable& table : all_) {
    if (&table == &own_ ||
        (flow.part == Part::kWhole && !table.has_fragment_flows() && is_worker_)) {
      continue;
    }
    if (const auto found = table.peek(key, FlowTable::rounded(now.steady))) return found->tag;
  }
  return 0;
}

// Whichever fragment comes first decides for its datagram. Only the one at offset 0 shows the flow,
// so one that comes before it goes where a recent datagram between the two hosts went.
Placement Affinity::place_fragment(FibResult result, const FlowIdentity& flow, Now now) {
  const bool is_first = flow.part == Part::kFirstFragment;
  const std::uint64_t hosts = hosts_of(flow);
  const std::uint64_t datagram = mix(hosts, flow.fragment_id);
  const FlowTable::Entry* entry = fragments_.find(datagram, FlowTable::rounded(now.steady));
  // A second first fragment means that the identifier has been used again.
  if (is_first && entry != nullptr && entry->flow().marked) entry = nullptr;
  std::optional<Placement> decided = recall(result, entry, now);
  if (decided && !is_first) return *decided;

  const Service* service = service_for(result, flow);
  Placement own;
  if (is_first) {
    own_.note_fragment_flow();
    const Instance* earlier = decided.value_or(Placement{}).instance;
    if (service != nullptr) {
      own = keep_or_place(*service, flow, now, earlier != nullptr ? earlier->tag : 0);
    }
    note(hosts_, hosts, own, false, own.instance != nullptr ? kHostsTimeout : kFragmentTimeout,
         now);
  } else {
    decided = recall(result, hosts_.find(hosts, FlowTable::rounded(now.steady)), now);
    if (!decided && service != nullptr) own = look_up(*service, flow, now);
  }
  note(fragments_, datagram, decided.value_or(own), is_first, kFragmentTimeout, now);
  return decided.value_or(own);
}

std::optional<Placement> Affinity::recall(FibResult result, const FlowTable::Entry* entry,
                                          Now now) const {
  if (entry == nullptr) return std::nullopt;
  const std::uint32_t tag = entry->flow().tag;
  if (tag == 0) return Placement{};
  const Service* service = service_with(result, tag);
  if (service == nullptr) return std::nullopt;
  const Placement placement = on(*service, service->find(tag), now);
  return placement.instance != nullptr || service->tag == tag ? std::optional(placement)
                                                              : std::nullopt;
}

}  // namespace headway
