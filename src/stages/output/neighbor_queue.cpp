#include "stages/output/neighbor_queue.hpp"

#include <rte_mbuf.h>

#include "packet/layers.hpp"

namespace headway {

NeighborQueue::NeighborQueue(const Context& context, Icmp& icmp) : context_(context), icmp_(icmp) {
  held_.reserve(kCapacity);
}

NeighborQueue::~NeighborQueue() {
  for (const Held& held : held_) rte_pktmbuf_free(held.buffer);
}

void NeighborQueue::hold(Burst& burst, std::size_t index, FibResult unresolved) {
  if (burst.resumed.contains(index) && burst.deadlines[index] <= burst.now.steady) {
    return icmp_.refuse(burst, index, Drop::kNeighborUnresolved, IcmpError::unreachable());
  }
  const bool is_host = unresolved.kind() == FibResult::Kind::kOnLink;
  const SteadyTime deadline =
      burst.resumed.contains(index) ? burst.deadlines[index] : burst.now.steady + kTimeout;
  Awaited* awaited = await(
      unresolved, is_host ? burst.table_of(index) : kDefaultTable,
      is_host ? destination_of(burst.packets[index].ip, burst.ipv4.contains(index)) : IpAddress{},
      deadline);
  if (awaited == nullptr || awaited->packets == kPerNeighbor ||
      held_.size() >= (awaited->packets == 0 ? kCapacity : kSoftLimit)) {
    return context_.drop(Drop::kNeighborUnresolved);
  }

  ++awaited->packets;
  ParkedPacket parked = ParkedPacket::of(burst, index);
  parked.deadline = deadline;
  parked.resumed = true;
  held_.push_back({burst.buffers[index], awaited, parked});
  burst.held.insert(index);
  if (!burst.resumed.contains(index)) context_.count(PacketEvent::kHeld);
}

NeighborQueue::Awaited* NeighborQueue::await(FibResult result, TableId table,
                                             const IpAddress& address, SteadyTime deadline) {
  const bool is_host = result.kind() == FibResult::Kind::kOnLink;
  Awaited* free = nullptr;
  std::size_t on_its_link = 0;
  for (Awaited& entry : std::span(awaited_).subspan(is_host ? kNeighbors : 0, kNeighbors)) {
    if (entry.packets == 0) {
      if (free == nullptr) free = &entry;
    } else if (entry.result == result && !entry.is_due) {
      if (entry.address == address && entry.table == table) return &entry;
      ++on_its_link;
    }
  }
  if (free == nullptr || on_its_link >= kHostsPerLink) return nullptr;

  *free = {.result = result, .address = address, .table = table, .deadline = deadline};
  // The answer may have come since the lookup.
  reviewed_.reset();
  if (is_host) {
    context_.requests.post(
        {WorkerRequest::Kind::kResolve, address, static_cast<PortIndex>(result.slot())});
  } else {
    const SlotView<NextHopGroup> next_hops = context_.fib().next_hops();
    free->version = next_hops.version(result.slot());
    if (next_hops[result.slot()].size != 0) --free->version;
  }
  return free;
}

bool NeighborQueue::has_changed(const Awaited& awaited) const {
  const Generation& fib = context_.fib();
  if (awaited.result.kind() == FibResult::Kind::kOnLink) {
    return fib.prefixes(awaited.table, TableKind::kRouting, awaited.address.family)
               .lookup(awaited.address) != awaited.result;
  }
  return fib.next_hops().version(awaited.result.slot()) != awaited.version;
}

void NeighborQueue::review(SteadyTime now) {
  const std::pair current(context_.fib().changes(), now);
  if (std::exchange(reviewed_, current) == current) return;
  for (Awaited& awaited : awaited_) {
    if (awaited.packets == 0 || (awaited.deadline > now && !has_changed(awaited))) continue;
    awaited.is_due = true;
    any_due_ = true;
  }
}

bool NeighborQueue::release(Burst& burst) {
  review(burst.now.steady);
  if (!any_due_) return false;
  burst.size = 0;
  burst.clear();

  auto staying = held_.begin();
  for (const Held& held : held_) {
    const std::size_t i = burst.size;
    if (!held.awaited->is_due || i == kBurstSize ||
        (i != 0 && held.packet.in_port != burst.in_port)) {
      *staying++ = held;
      continue;
    }
    --held.awaited->packets;
    held.packet.add_to(burst, *held.buffer, context_.settings);
  }
  held_.erase(staying, held_.end());
  any_due_ = burst.size != 0;
  return any_due_;
}

}  // namespace headway
