#include "stages/cats/instance_cache.hpp"

#include "packet/outer_writers.hpp"
#include "stages/cats/service_match.hpp"

namespace headway {
namespace {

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
  context_.cache.catch_up(context_.fib().invalidations());
  // Each step reads what the one before has fetched.
  const IndexSet all_carried =
      compiled_for(context_.instructions, [this, &burst, packets](auto vectors) {
        find_keys<Ipv6Header>(burst, packets & burst.ipv6);
        find_keys<Ipv4Header>(burst, packets & burst.ipv4);
        const IndexSet in_first = find_entries(packets, false, vectors);
        find_cached(in_first, vectors);
        IndexSet carried = give_lists<false>(burst, in_first & burst.ipv6) |
                           give_lists<true>(burst, in_first & burst.ipv4);
        if (in_first != packets) {
          const IndexSet in_second = find_entries(packets - in_first, true, vectors);
          find_cached(in_second, vectors);
          carried = carried | give_lists<false>(burst, in_second & burst.ipv6) |
                    give_lists<true>(burst, in_second & burst.ipv4);
        }
        return carried;
      });
  burst.steering.with_list = burst.steering.with_list | all_carried;
  for (const std::size_t i : context_.tracer.is_active() ? all_carried : IndexSet{}) {
    const InstanceCacheEntry& cached = *cached_[i];
    context_.tracer.step(PacketTrace::Placed{cached.service_tag, cached.tag, true});
    if (cached.policy) {
      context_.tracer.step(PacketTrace::PolicyChoice{*cached.policy, cached.timeline, cached.rank,
                                                     cached.position, cached.doubts});
    }
  }
  return all_carried;
}

template <class Header>
void InstanceCache::find_keys(const Burst& burst, IndexSet packets) {
  const std::uint64_t seed = seed_for(burst.port_table, context_.settings.hash_seed);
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
  const std::span<InstanceCacheEntry> all = context_.cache.instances();
  for (const std::size_t i : packets) {
    InstanceCacheEntry* cached = cached_[i] = &all[slots_.guess(entries_[i]->flow().tag, vectors)];
    __builtin_prefetch(cached, 1);
    __builtin_prefetch(&cached->list);
    __builtin_prefetch(&cached->list.headers.segments[2]);
  }
}

template <bool IsIpv4>
IndexSet InstanceCache::give_lists(Burst& burst, IndexSet packets) {
  const Generation& fib = context_.fib();
  const std::span<TrafficCounter> policies = context_.counters.policies_of_instances;
  const ShortInstant wall = context_.cache.now();
  const FlowTable::Time steady = FlowTable::rounded(burst.now.steady);
  for (const std::size_t i : packets) {
    const Packet packet = burst.packets[i];
    InstanceCacheEntry& cached = *cached_[i];
    const Slot service = match_service(fib, burst.results[i], [ip = packet.ip] {
      return ServicePort{protocol_of(ip, IsIpv4),
                         load<Be16>(ip + ip_header_size(IsIpv4) + 2).value()};
    });
    if (cached.tag != entries_[i]->flow().tag || cached.service != service ||
        wall >= cached.until || !renew(*entries_[i], cached, packet, IsIpv4, steady)) [[unlikely]] {
      packets.erase(i);
      continue;
    }
    if (cached.policy) policies[*cached.policy].add_packet(packet.length);
    packet.encapsulation = &cached.list;
    cached.traffic.add_packet(packet.length);
  }
  return packets;
}

void InstanceCache::remember(Instant now, const Placement& placement) {
  const auto& [service, instance, live, overflowed, is_kept] = placement;
  const auto& [path, selection, until] = live;
  const AffinitySettings& affinity = service->affinity;
  if (affinity.key != AffinitySettings::Key::kFiveTuple || selection.lists.size() != 1) return;
  if (live.is_in_doubt() || selection.waits ||
      (path->policy && context_.cache.policies()[*path->policy].line != 0)) {
    return;
  }
  // If the service has been replaced, its invalidation may have been applied already.
  if (context_.fib().services().find(service->slot) != service) return;
  slots_.set(instance->tag, instance->slot);
  if (context_.cache.now() < context_.cache.instances()[instance->slot].until) return;

  Instant from = kEpoch;
  bool is_probed = false;
  for (const InstancePath& each : instance->paths) {
    from = std::max(from, each.timeline->holds_from(now));
    is_probed |= !each.timeline->probes.empty();
  }
  const auto list = with_last_sid(selection.pick(0), path->sid ? &*path->sid : nullptr);
  if (!list) return;
  InstanceCacheEntry& cached = context_.cache.fill_instance(instance->slot, from, is_probed);
  cached.until = shortened(until);
  cached.service = service->slot;
  cached.tag = instance->tag;
  cached.policy = path->policy;
  cached.timeouts = {FlowTable::rounded(affinity.other_timeout),
                     FlowTable::rounded(affinity.tcp_timeout)};
  cached.list = *list;
  cached.service_tag = service->tag;
  cached.timeline = path->timeline->serial;
  cached.rank = static_cast<std::uint32_t>(path->timeline->rank_of(selection).value_or(0));
  cached.position = static_cast<std::uint8_t>(*selection.lists.begin());
  cached.doubts = selection.doubts;
}

}  // namespace headway
