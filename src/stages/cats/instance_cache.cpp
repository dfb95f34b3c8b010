#include "stages/cats/instance_cache.hpp"

#include "packet/outer_writers.hpp"

namespace headway {
namespace {

constexpr Slot kNoService = UINT32_MAX;

[[gnu::noinline]] Slot dispatched(const Dispatch& dispatch, const Packet& packet, bool ipv4) {
  const std::uint16_t port = load<Be16>(packet.ip + ip_header_size(ipv4) + 2).value();
  for (const auto& [match, service] : dispatch.entries) {
    if (match.takes_protocol(protocol_of(packet.ip, ipv4)) && match.takes_port(port)) {
      return service;
    }
  }
  return kNoService;
}

Slot service_of(const Generation& tables, FibResult result, const Packet& packet, bool ipv4) {
  if (result.kind() == FibResult::Kind::kService) [[likely]] {
    return result.slot();
  }
  return result.kind() == FibResult::Kind::kDispatch
             ? dispatched(tables.dispatches()[result.slot()], packet, ipv4)
             : kNoService;
}

/// Gives the flow its new expiry, unless the packet calls for more than that.
bool renew(FlowTable::Entry& entry, const InstanceCacheEntry& cached, const Packet& packet,
           bool ipv4, FlowTable::Time now) {
  FlowTable::Flow flow = entry.flow();
  const bool tcp = protocol_of(packet.ip, ipv4) == kProtocolTcp;
  const FlowTable::Time expiry = now + cached.timeouts[tcp ? 1 : 0];
  const bool is_eventful =
      tcp ? (packet.ip[ip_header_size(ipv4) + kTcpFlagsOffset] & (kFin | kSyn | kRst)) != 0
          : is_time_to_note_hosts(flow.expiry(), expiry);
  if (is_eventful || flow.marked || !flow.is_live(now)) [[unlikely]] {
    return false;
  }
  flow.keep_until(expiry);
  entry.set(flow);
  return true;
}

}  // namespace

IndexSet InstanceCache::carry(Burst& burst, IndexSet packets) {
  // Each step reads what the one before has fetched.
  return compiled_for(context_.instructions, [this, &burst, packets](auto vectors) {
    find_keys<Ipv6Header>(burst, packets & burst.ipv6);
    find_keys<Ipv4Header>(burst, packets & burst.ipv4);
    const IndexSet in_first = find_entries(packets, false, vectors);
    find_cached(in_first, vectors);
    IndexSet carried =
        follow<false>(burst, in_first & burst.ipv6) | follow<true>(burst, in_first & burst.ipv4);
    if (in_first != packets) {
      const IndexSet in_second = find_entries(packets - in_first, true, vectors);
      find_cached(in_second, vectors);
      carried = carried | follow<false>(burst, in_second & burst.ipv6) |
                follow<true>(burst, in_second & burst.ipv4);
    }
    return carried;
  });
}

template <class Header>
void InstanceCache::find_keys(const Burst& burst, IndexSet packets) {
  const std::uint64_t seed = context_.settings.hash_seed;
  for (const std::size_t i : packets) {
    const std::uint8_t* ip = burst.packets[i].ip;
    const auto& header = view<Header>(ip);
    keys_[i] = flow_key(seed, AddressWords::of(header.source), AddressWords::of(header.destination),
                        protocol_of(ip, std::is_same_v<Header, Ipv4Header>),
                        load<std::uint32_t>(ip + sizeof header));
    flows_.prefetch(FlowTable::bucket_bits(keys_[i], false));
  }
}

template <class Vectors>
IndexSet InstanceCache::find_entries(IndexSet packets, bool second_bucket, Vectors vectors) {
  for (const std::size_t i : packets) {
    entries_[i] =
        flows_.find_in(FlowTable::bucket_bits(keys_[i], second_bucket), keys_[i], vectors);
    if (entries_[i] == nullptr) [[unlikely]] {
      flows_.prefetch(FlowTable::bucket_bits(keys_[i], true));
      packets.erase(i);
      continue;
    }
    slots_.prefetch(entries_[i]->flow().tag);
  }
  return packets;
}

template <class Vectors>
void InstanceCache::find_cached(IndexSet packets, Vectors vectors) {
  const std::span<InstanceCacheEntry> all = context_.counters.instances;
  for (const std::size_t i : packets) {
    InstanceCacheEntry* cached = cached_[i] = &all[slots_.guess(entries_[i]->flow().tag, vectors)];
    __builtin_prefetch(cached, 1);
    __builtin_prefetch(&cached->list);
    __builtin_prefetch(&cached->list.headers.segments[2]);
  }
}

template <bool IsIpv4>
IndexSet InstanceCache::follow(Burst& burst, IndexSet packets) {
  const Generation& tables = context_.fib();
  const SlotView<Service> services = tables.services();
  const std::span<TrafficCounter> policies = context_.counters.policies_of_instances;
  const ShortInstant wall = shortened(burst.now.wall);
  const FlowTable::Time steady = FlowTable::rounded(burst.now.steady);
  for (const std::size_t i : packets) {
    const Packet packet = burst.packets[i];
    InstanceCacheEntry& cached = *cached_[i];
    const Slot service = service_of(tables, burst.results[i], packet, IsIpv4);
    if (cached.tag != entries_[i]->flow().tag || cached.service != service ||
        cached.version != services.version(service) || wall < cached.from || wall >= cached.until ||
        !renew(*entries_[i], cached, packet, IsIpv4, steady)) [[unlikely]] {
      packets.erase(i);
      continue;
    }
    if (cached.policy) policies[*cached.policy].add_packet(packet.length);
    packet.encapsulation = &cached.list;
    cached.traffic.add_packet(packet.length);
  }
  return packets;
}

void InstanceCache::remember(const Burst& burst, std::size_t index, const Placement& placement,
                             const Selection& selection) {
  const auto& [service, instance, path, overflowed, is_kept] = placement;
  const AffinitySettings& rules = service->affinity;
  if (rules.key != AffinitySettings::Key::kFiveTuple || selection.lists.size() != 1) return;
  const Slot slot = service_of(context_.fib(), burst.results[index], burst.packets[index],
                               burst.ipv4.contains(index));
  if (slot == kNoService) return;
  const SlotView<Service> services = context_.fib().services();
  const std::uint64_t version = services.version(slot);
  if (services.find(slot) != service) return;

  slots_.set(instance->tag, instance->slot);
  InstanceCacheEntry& cached = context_.counters.instances[instance->slot];
  const Instant now = burst.now.wall;
  if (cached.service == slot && cached.version == version && now >= cached.from &&
      now < cached.until) {
    return;
  }
  const auto list = with_last_sid(selection.pick(0), path->sid ? &*path->sid : nullptr);
  if (!list) return;
  cached.version = version;
  cached.service = slot;
  cached.tag = instance->tag;
  cached.from = shortened(now);
  // An offer before the live one may open.
  cached.until = shortened(kNever);
  for (const InstancePath& each : std::span(instance->paths.data(), path + 1)) {
    const Interval* interval = each.timeline->find(now);
    cached.until = std::min(cached.until, shortened(interval != nullptr ? interval->until : now));
  }
  cached.policy = path->policy;
  cached.timeouts = {FlowTable::rounded(rules.other_timeout),
                     FlowTable::rounded(rules.tcp_timeout)};
  cached.list = *list;
}

}  // namespace headway
