// The fast path for a packet in the middle of an established flow: from its flow's entry straight
// to finished headers. Whatever could change the flow's state or its instance is left to Affinity.
#pragma once

#include "stages/cats/affinity.hpp"
#include "stages/cats/tag_index.hpp"
#include "stages/common/context.hpp"

namespace headway {

class InstanceCache {
 public:
  InstanceCache(const Context& context, FlowTable& flows) : context_(context), flows_(flows) {}

  /// Gives a segment list to the packets that need no decision, counts them, and returns them. No
  /// packet may be `slow_parsed`.
  IndexSet carry(Burst& burst, IndexSet packets);

  /// Caches what the slow path has found for a packet, for all flows of its instance.
  void remember(Instant now, const Placement& placement);

 private:
  template <class Header>
  void find_keys(const Burst& burst, IndexSet packets);
  /// find_entries() and give_lists() return the packets for which they succeed.
  template <class Vectors>
  IndexSet find_entries(IndexSet packets, bool second_bucket, Vectors vectors);
  template <bool IsIpv4>
  IndexSet give_lists(Burst& burst, IndexSet packets);
  template <class Vectors>
  void find_cached(IndexSet packets, Vectors vectors);

  const Context& context_;
  FlowTable& flows_;

  TagIndex slots_;
  // For the packets of one burst.
  std::array<std::uint64_t, kBurstSize> keys_{};
  std::array<FlowTable::Entry*, kBurstSize> entries_{};
  std::array<InstanceCacheEntry*, kBurstSize> cached_{};
};

}  // namespace headway
