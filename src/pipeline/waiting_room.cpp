#include "pipeline/waiting_room.hpp"

#include <rte_mbuf.h>

#include "pipeline/layers.hpp"

namespace headway {

WaitingRoom::WaitingRoom(const Context& context) : context_(context) { held_.reserve(kCapacity); }

WaitingRoom::~WaitingRoom() {
  for (const Held& held : held_) rte_pktmbuf_free(held.buffer);
}

void WaitingRoom::hold(Burst& burst, std::size_t index, Target unresolved) {
  const bool is_host = unresolved.kind() == Target::Kind::kOnLink;
  const std::uint32_t deadline =
      burst.resumed.contains(index) ? burst.deadlines[index] : burst.now.steady + kSeconds;
  Awaited* awaited = await(
      unresolved,
      is_host ? destination_of(burst.packets[index].ip, burst.ipv4.contains(index)) : IpAddress{},
      deadline);
  if (awaited == nullptr || awaited->packets == kPerNeighbor ||
      held_.size() >= (awaited->packets == 0 ? kCapacity : kCrowd)) {
    return context_.counters[Drop::kNeighborUnresolved].add();
  }

  ++awaited->packets;
  held_.push_back({burst.buffers[index], awaited, burst.destinations[index],
                   burst.packets[index].hash, burst.targets[index], deadline, burst.in_port,
                   burst.inside.contains(index), burst.bound.contains(index),
                   burst.own.contains(index)});
  burst.kept.insert(index);
  if (!burst.resumed.contains(index)) context_.counters[Event::kHeld].add();
}

WaitingRoom::Awaited* WaitingRoom::await(Target target, const IpAddress& address,
                                         std::uint32_t deadline) {
  const bool is_host = target.kind() == Target::Kind::kOnLink;
  Awaited* free = nullptr;
  std::size_t on_its_link = 0;
  for (Awaited& entry : std::span(awaited_).subspan(is_host ? kNeighbors : 0, kNeighbors)) {
    if (entry.packets == 0) {
      if (free == nullptr) free = &entry;
    } else if (entry.target == target && !entry.is_due) {
      if (entry.address == address) return &entry;
      ++on_its_link;
    }
  }
  if (free == nullptr || on_its_link >= kHostsPerLink) return nullptr;

  *free = {.target = target, .address = address, .deadline = deadline};
  // The answer may have come since the lookup.
  reviewed_.reset();
  if (is_host) {
    context_.notices.post({Notice::Kind::kResolve, address, static_cast<PortIndex>(target.slot())});
  } else {
    const SlotView<NextHops> next_hops = context_.tables().next_hops();
    free->version = next_hops.version(target.slot());
    if (next_hops[target.slot()].size != 0) --free->version;
  }
  return free;
}

bool WaitingRoom::has_changed(const Awaited& awaited) const {
  const Edition& tables = context_.tables();
  if (awaited.target.kind() == Target::Kind::kOnLink) {
    return tables.prefixes(Lookup::kRouting, awaited.address.family).lookup(awaited.address) !=
           awaited.target;
  }
  return tables.next_hops().version(awaited.target.slot()) != awaited.version;
}

void WaitingRoom::review(std::uint32_t now) {
  const std::pair current(context_.tables().changes(), now);
  if (std::exchange(reviewed_, current) == current) return;
  for (Awaited& awaited : awaited_) {
    if (awaited.packets == 0 || (awaited.deadline > now && !has_changed(awaited))) continue;
    awaited.is_due = true;
    any_due_ = true;
  }
}

bool WaitingRoom::release(Burst& burst) {
  review(burst.now.steady);
  if (!any_due_) return false;
  burst.size = 0;
  burst.clear();

  auto staying = held_.begin();
  for (const Held& held : held_) {
    const std::size_t i = burst.size;
    if (!held.awaited->is_due || i == kBurstSize || (i != 0 && held.in_port != burst.in_port)) {
      *staying++ = held;
      continue;
    }
    --held.awaited->packets;
    ++burst.size;
    burst.in_port = held.in_port;
    burst.buffers[i] = held.buffer;
    burst.destinations[i] = held.destination;
    burst.packets[i].hash = held.hash;
    burst.targets[i] = held.target;
    burst.deadlines[i] = held.deadline;
    burst.resumed.insert(i);
    burst.inside.insert_if(held.inside, i);
    burst.bound.insert_if(held.bound, i);
    burst.own.insert_if(held.own, i);
  }
  held_.erase(staying, held_.end());
  any_due_ = burst.size != 0;
  return any_due_;
}

}  // namespace headway
