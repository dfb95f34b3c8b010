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

Expected<SidRoute> AdjacencyCompiler::towards_sid(const IpAddress& sid) {
  auto neighbors = kernel_rib_.resolve(sid);
  if (!neighbors) return tl::unexpected(neighbors.error());
  const bool is_default = kernel_rib_.has_only_default_route(sid);
  std::erase_if(*neighbors, [&](const Neighbor& neighbor) {
    return is_default && kernel_rib_.is_outside_domain(neighbor.port);
  });
  if (neighbors->empty()) return fail("no route to {} but a default route by an access port", sid);
  if (Lease lease = acquire(std::move(*neighbors))) return SidRoute{std::move(lease), is_default};
  return fail("there is no room for its next hops");
}

AdjacencyCompiler::Reach AdjacencyCompiler::reach(Slot set) const {
  const auto key = keys_.find(set);
  return key != keys_.end() ? groups_.at(*key->second).reach : Reach::kResolved;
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
    if (!groups->second.empty()) continue;
    groups_by_member_.erase(groups);
    silent_.erase(member);
  }
  keys_.erase(group->second.slot->slot());
  groups_.erase(group);
}

void AdjacencyCompiler::neighbor_changed(const Neighbor& neighbor) {
  const auto groups = groups_by_member_.find(neighbor);
  if (groups == groups_by_member_.end()) return;
  for (auto* group : groups->second) {
    publish(*group);
    // The neighbor may have been flushed, and then Linux has to be asked again.
    if (group->first.first == Use::kGateway) gateways_to_check_.add(neighbor);
  }
}

void AdjacencyCompiler::link_changed() {
  for (auto& group : groups_) publish(group);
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

void AdjacencyCompiler::publish(Groups::value_type& group) {
  auto next_hops = std::make_shared<NextHopGroup>();
  bool are_all_silent = true;
  for (const Neighbor& member : group.first.second) {
    const Link& link = kernel_rib_.link(member.port);
    const auto mac = kernel_rib_.mac(member);
    if (kernel_rib_.is_silent(member)) silent_.insert(member);
    if (mac) silent_.erase(member);
    are_all_silent &= silent_.contains(member);
    if (mac && link.up) {
      next_hops->members.at(next_hops->size++) = {*mac, link.mac, member.port, link.mtu};
    }
  }
  const Reach unresolved = are_all_silent ? Reach::kSilent : Reach::kUnresolved;
  const Reach reach = next_hops->size != 0 ? Reach::kResolved : unresolved;
  if (std::exchange(group.second.reach, reach) != reach && group.first.first == Use::kGateway) {
    reach_changes_.add(group.second.slot->slot());
  }
  publisher_.publish(group.second.slot->slot(), std::shared_ptr<const NextHopGroup>(next_hops));
}

}  // namespace headway
