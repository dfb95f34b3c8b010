// Builds the FIB's adjacencies, in ECMP groups that are shared by every route and segment list with
// the same next hops. A neighbor's new MAC address therefore replaces a few small objects, however
// much lies behind it.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "compile/publish/slot_lease.hpp"
#include "headway/dataplane/statistics.hpp"
#include "model/kernel_rib.hpp"

namespace headway {

struct SidRoute {
  Lease next_hops;
  /// A default route says nothing of whether the SID exists.
  bool is_default = false;

  bool operator==(const SidRoute&) const = default;
};

class AdjacencyCompiler {
 public:
  /// Gateways are kept resolved. Hosts on a port's own link are only while packets go to them.
  enum class Use : std::uint8_t { kGateway, kHost };
  /// Whether any member of a set has a MAC address, or else whether Linux has given up on them all.
  enum class Reach : std::uint8_t { kResolved, kUnresolved, kSilent };

  AdjacencyCompiler(const KernelRib& kernel_rib, Publisher& publisher)
      : kernel_rib_(kernel_rib), publisher_(publisher) {}

  /// The published set of these neighbors, or null if there is no slot for it. The result must not
  /// outlive this object.
  Lease acquire(std::vector<Neighbor> neighbors, Use use = Use::kGateway);

  /// The set by which our ports reach an address, or why there is none.
  Expected<Lease> towards(const IpAddress& address);
  /// Likewise, but a default route does not lead out of the SR domain (RFC 8754, 5.1).
  Expected<SidRoute> towards_sid(const IpAddress& sid);

  /// kResolved if the slot is no longer in use.
  Reach reach(Slot set) const;
  /// The sets of gateways whose reach() has changed.
  ChangeSet<Slot>& reach_changes() { return reach_changes_; }

  /// The smallest MTU of the links in a set.
  std::uint16_t mtu(Slot set) const;

  /// Empty if the slot is no longer in use.
  std::span<const Neighbor> members(Slot set) const;

  void neighbor_changed(const Neighbor& neighbor);
  void link_changed();

  /// The gateways, and the hosts that have been sent packets since the last call.
  std::set<Neighbor> neighbors_in_use(const Statistics& statistics);
  /// Gateways that have come into use or changed, and so should not wait for the next round.
  ChangeSet<Neighbor>& gateways_to_check() { return gateways_to_check_; }

 private:
  using Key = std::pair<Use, std::vector<Neighbor>>;
  struct Group {
    Lease slot;
    std::weak_ptr<const SlotLease> users;
    std::uint64_t packets = 0;
    Reach reach = Reach::kResolved;
  };
  using Groups = std::map<Key, Group>;

  void publish(Groups::value_type& group);
  void remove(Groups::iterator group);

  const KernelRib& kernel_rib_;
  Publisher& publisher_;
  Groups groups_;
  std::map<Slot, const Key*> keys_;
  std::map<Neighbor, std::set<Groups::value_type*>> groups_by_member_;
  /// A member stays silent until it has a MAC address, even if Linux drops its failed entry.
  std::set<Neighbor> silent_;
  ChangeSet<Neighbor> gateways_to_check_;
  ChangeSet<Slot> reach_changes_;
};

}  // namespace headway
