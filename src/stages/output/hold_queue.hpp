// Packets whose next hop is not yet resolved (RFC 1122, 2.3.2.2; RFC 4861, 7.2.2).
//
// They wait as they were before the last stage, and then go through the pipeline again, so one that
// has waited past a scheduled switch takes the new path. Each neighbor has a share of the room,
// and hosts cannot take that of gateways.
#pragma once

#include <vector>

#include "stages/common/context.hpp"

namespace headway {

class HoldQueue {
 public:
  static constexpr Duration kTimeout = 3s;
  static constexpr std::size_t kPerNeighbor = 64;
  /// Of each kind: sets of gateways, and hosts.
  static constexpr std::size_t kNeighbors = 128;
  /// So that a scan of one link leaves room for the hosts of others.
  static constexpr std::size_t kHostsPerLink = 64;
  /// Beyond this many packets, only the first for a neighbor gets in.
  static constexpr std::size_t kSoftLimit = 768;
  static constexpr std::size_t kCapacity = kSoftLimit + 2 * kNeighbors;

  explicit HoldQueue(const Context& context);
  HoldQueue(const HoldQueue&) = delete;
  HoldQueue& operator=(const HoldQueue&) = delete;
  ~HoldQueue();

  /// Whether the packet has been here for as long as it may.
  static bool is_overdue(const Burst& burst, std::size_t index) {
    return burst.resumed.contains(index) && burst.deadlines[index] <= burst.now.steady;
  }

  /// Adds the packet to the burst's `kept`, or counts it as a drop. `unresolved` is a set of next
  /// hops, or the link on which the packet's destination lies.
  void hold(Burst& burst, std::size_t index, FibResult unresolved);

  bool empty() const { return held_.empty(); }

  /// Fills the burst, whose time is set, with packets that are worth another try, and sets what it
  /// knew of them. Returns false if there are none.
  bool release(Burst& burst);

 private:
  struct Awaited {
    FibResult result;
    /// For a host.
    IpAddress address;
    /// For gateways. Their slot may be given away while packets wait, so only this is compared.
    std::uint64_t version = 0;
    SteadyTime deadline;
    /// 0 marks a free entry.
    std::uint16_t packets = 0;
    bool is_due = false;
  };

  struct Held {
    rte_mbuf* buffer;
    Awaited* awaited;
    AddressWords destination;
    FlowHash hash;
    FibResult result;
    SteadyTime deadline;
    PortIndex in_port;
    bool sid_processed;
    bool via_sid;
    bool generated;
  };

  /// The entry that waits for this, or a new one, or null.
  Awaited* await(FibResult result, const IpAddress& address, SteadyTime deadline);
  void review(SteadyTime now);
  bool has_changed(const Awaited& awaited) const;

  const Context& context_;
  std::array<Awaited, 2 * kNeighbors> awaited_{};
  /// Oldest first. It never grows past its reservation.
  std::vector<Held> held_;
  /// The tables' count of changes and the time, as of the last review.
  std::optional<std::pair<std::uint64_t, SteadyTime>> reviewed_;
  bool any_due_ = false;
};

}  // namespace headway
