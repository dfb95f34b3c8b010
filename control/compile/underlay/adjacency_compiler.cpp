#include "compile/underlay/adjacency_compiler.hpp"

#include <algorithm>

namespace headway {

Lease AdjacencyCompiler::acquire(std::vector<Neighbor> neighbors, Use use) {
  std::ranges::sort(neighbors);
  neighbors.erase(std::ranges::unique(neighbors).begin(), neighbors.end());
  neighbors.resize(std::min(neighbors.size(), kMaxNextHops));
  Key key{use, std::move(neighbors)};
  if (const auto known = groups_.find(key); known != groups_.end()) {
    return known->second.users.lock();
  }

  const Lease slot = SlotLease::reserve(publisher_, SlotKind::kNextHopGroup);
  if (!slot) return nullptr;
  const auto group = groups_.emplace(std::move(key), Group{slot, {}}).first;
  Lease users(slot.get(), [this, group](const SlotLease*) { remove(group); });
  group->second.users = users;
  keys_[slot->slot()] = &group->first;
  for (const Neighbor& member : group->first.second) {
    groups_by_member_[member].insert(&*group);
    if (use == Use::kGateway) gateways_to_check_.add(member);
  }
  publish(*group);
  return users;
}

Expected<Lease> AdjacencyCompiler::towards(const IpAddress& address) {
  auto neighbors = kernel_rib_.resolve(address);
  if (!neighbors) return tl::unexpected(neighbors.error());
  if (Lease lease = acquire(std::move(*neighbors))) return lease;
  return fail("there is no room for its next hops");
}

std::uint16_t AdjacencyCompiler::mtu(Slot set) const {
  const auto mtu_of = [this](const Neighbor& neighbor) {
    return kernel_rib_.link(neighbor.port).mtu;
  };
  return mtu_of(std::ranges::min(keys_.at(set)->second, {}, mtu_of));
}

std::span<const Neighbor> AdjacencyCompiler::members(Slot set) const {
  const auto key = keys_.find(set);
  return key != keys_.end() ? std::span(key->second->second) : std::span<const Neighbor>();
}

void AdjacencyCompiler::remove(Groups::iterator group) {
  for (const Neighbor& member : group->first.second) {
    const auto groups = groups_by_member_.find(member);
    groups->second.erase(&*group);
    if (groups->second.empty()) groups_by_member_.erase(groups);
  }
  keys_.erase(group->second.slot->slot());
  groups_.erase(group);
}

void AdjacencyCompiler::neighbor_changed(const Neighbor& neighbor) {
  const auto groups = groups_by_member_.find(neighbor);
  if (groups == groups_by_member_.end()) return;
  for (const auto* group : groups->second) {
    publish(*group);
    // The neighbor may have been flushed, and then Linux has to be asked again.
    if (group->first.first == Use::kGateway) gateways_to_check_.add(neighbor);
  }
}

void AdjacencyCompiler::link_changed() {
  for (const auto& group : groups_) publish(group);
}

std::set<Neighbor> AdjacencyCompiler::neighbors_in_use(const Statistics& statistics) {
  std::set<Neighbor> neighbors;
  for (auto& [key, group] : groups_) {
    if (key.first == Use::kHost) {
      const auto packets = statistics.traffic(SlotKind::kNextHopGroup, group.slot->slot()).packets;
      if (std::exchange(group.packets, packets) == packets) continue;
    }
    neighbors.insert(key.second.begin(), key.second.end());
  }
  return neighbors;
}

void AdjacencyCompiler::publish(const Groups::value_type& group) {
  auto next_hops = std::make_shared<NextHopGroup>();
  for (const Neighbor& member : group.first.second) {
    const Link& link = kernel_rib_.link(member.port);
    if (const auto mac = kernel_rib_.mac(member); mac && link.up) {
      next_hops->members.at(next_hops->size++) = {*mac, link.mac, member.port, link.mtu};
    }
  }
  publisher_.publish(group.second.slot->slot(), std::shared_ptr<const NextHopGroup>(next_hops));
}

}  // namespace headway
