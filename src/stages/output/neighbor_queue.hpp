// The neighbor queue: packets whose next hop is not yet resolved (RFC 1122, 2.3.2.2; RFC
// 4861, 7.2.2).
//
// Packets wait unencapsulated, and then go through the pipeline again, so one that has waited past
// a scheduled switch takes the new path. Each neighbor has a share of the queue, and hosts cannot
// take the shares of gateways.
#pragma once

#include <vector>

#include "stages/output/icmp.hpp"
#include "stages/output/parked_packet.hpp"

namespace headway {

class NeighborQueue {
 public:
  static constexpr Duration kTimeout = 3s;
  static constexpr std::size_t kPerNeighbor = 64;
  /// Packets may wait for this many next-hop groups, and for as many hosts.
  static constexpr std::size_t kNeighbors = 128;
  /// This limit makes a scan of one link leave room for the hosts of others.
  static constexpr std::size_t kHostsPerLink = 64;
  /// Beyond this many packets, only the first for a neighbor gets in.
  static constexpr std::size_t kSoftLimit = 768;
  static constexpr std::size_t kCapacity = kSoftLimit + 2 * kNeighbors;

  NeighborQueue(const Context& context, Icmp& icmp);
  NeighborQueue(const NeighborQueue&) = delete;
  NeighborQueue& operator=(const NeighborQueue&) = delete;
  ~NeighborQueue();

  /// Adds the packet to the burst's `held`, or counts it as a drop. `unresolved` is a next-hop
  /// group, or the link on which the packet's destination lies.
  void hold(Burst& burst, std::size_t index, FibResult unresolved);

  bool empty() const { return held_.empty(); }

  /// Fills the burst, whose time is set, with packets that are worth another try, and restores
  /// their state. Returns false if there are none.
  bool release(Burst& burst);

 private:
  struct Awaited {
    FibResult result;
    /// Only a host has an address, and a routing table.
    IpAddress address;
    TableId table = kDefaultTable;
    /// The version of a next-hop group. Its slot may be reused while packets wait, so the group
    /// itself is not read again.
    std::uint64_t version = 0;
    SteadyTime deadline;
    /// 0 marks a free entry.
    std::uint16_t packets = 0;
    bool is_due = false;
  };

  struct Held {
    rte_mbuf* buffer;
    Awaited* awaited;
    ParkedPacket packet;
  };

  /// The entry that waits for this, or a new one, or null.
  Awaited* await(FibResult result, TableId table, const IpAddress& address, SteadyTime deadline);
  void review(SteadyTime now);
  bool has_changed(const Awaited& awaited) const;

  const Context& context_;
  Icmp& icmp_;
  std::array<Awaited, 2 * kNeighbors> awaited_{};
  /// Oldest first. It never grows past its reservation.
  std::vector<Held> held_;
  /// The FIB's count of changes and the time, as of the last review.
  std::optional<std::pair<std::uint64_t, SteadyTime>> reviewed_;
  bool any_due_ = false;
};

}  // namespace headway
