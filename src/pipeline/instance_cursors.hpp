// The short way for a packet in the middle of an established flow: from its flow's entry straight
// to finished headers. Whatever could change the flow's state or its instance is left to Affinity.
#pragma once

#include "pipeline/affinity.hpp"
#include "pipeline/context.hpp"

namespace headway {

class InstanceCursors {
 public:
  InstanceCursors(const Context& context, FlowTable& flows);

  /// Gives their list to those packets that need no decision, counts them, and returns them. None
  /// may be opaque.
  IndexSet carry(Burst& burst, IndexSet packets);

  /// Keeps what such a packet was given, for the other flows of its instance.
  void remember(const Burst& burst, std::size_t index, const Placement& placement,
                const Selection& selection);

 private:
  static constexpr unsigned kTagBits = 19;

  template <class Header>
  void find_keys(const Burst& burst, IndexSet packets);
  /// These two return the packets for which they succeed.
  IndexSet find_entries(IndexSet packets, bool second_bucket);
  template <bool IsIpv4>
  IndexSet follow(Burst& burst, IndexSet packets);
  void find_cursors(IndexSet packets);

  Slot& slot_of(std::uint32_t tag) { return slots_[tag >> (32 - kTagBits)]; }

  const Context& context_;
  FlowTable& flows_;

  /// By the highest bits of a tag. Of instances that share those, the latest has the place.
  LargeArray<Slot> slots_{std::size_t{1} << kTagBits};
  // For the packets of one burst.
  std::array<std::uint64_t, kBurstSize> keys_{};
  std::array<FlowTable::Entry*, kBurstSize> entries_{};
  std::array<InstanceCursor*, kBurstSize> cursors_{};
};

}  // namespace headway
