// Sets of equal-cost next hops, shared by every route and segment list that uses the same set. A
// neighbour's new MAC address therefore replaces a few small objects, however much lies behind it.
#pragma once

#include <map>
#include <memory>
#include <set>
#include <vector>

#include "compile/slot_lease.hpp"
#include "kernel/network.hpp"

namespace headway {

class NextHopCompiler {
 public:
  /// Gateways are kept resolved. Hosts on a port's own link are only followed as Linux knows them.
  enum class Use : std::uint8_t { kGateway, kHost };

  NextHopCompiler(const Network& network, Publisher& publisher)
      : network_(network), publisher_(publisher) {}

  /// The published set of these neighbours, or null if there is no slot for it. The result must not
  /// outlive this object.
  Lease acquire(std::vector<Neighbor> neighbors, Use use = Use::kGateway);

  /// The set by which our ports reach an address, or why there is none.
  Expected<Lease> towards(const IpAddress& address);

  void neighbor_changed(const Neighbor& neighbor);
  void link_changed();

  std::set<Neighbor> gateways() const;
  /// Those that have come into use or changed, and so should not wait for the next round.
  ChangeSet<Neighbor>& gateways_to_check() { return gateways_to_check_; }

 private:
  using Key = std::pair<Use, std::vector<Neighbor>>;
  struct Group {
    Lease slot;
    std::weak_ptr<const SlotLease> users;
  };
  using Groups = std::map<Key, Group>;

  void publish(const Groups::value_type& group);
  void remove(Groups::iterator group);

  const Network& network_;
  Publisher& publisher_;
  Groups groups_;
  std::map<Neighbor, std::set<const Groups::value_type*>> groups_by_member_;
  ChangeSet<Neighbor> gateways_to_check_;
};

}  // namespace headway
