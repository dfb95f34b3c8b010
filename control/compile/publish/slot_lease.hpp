#pragma once

#include <memory>

#include "base/expected.hpp"
#include "headway/dataplane/publisher.hpp"

namespace headway {

/// Holds a data-plane slot. Whatever publishes a pointer to the slot keeps a share of the lease, so
/// the slot is released only when nothing points at it.
class SlotLease {
 public:
  /// Null, with an error in the log, if every slot of the kind is taken.
  static std::shared_ptr<const SlotLease> reserve(Publisher& publisher, SlotKind kind);

  SlotLease(Publisher& publisher, SlotKind kind, Slot slot)
      : publisher_(publisher), kind_(kind), slot_(slot) {}
  SlotLease(const SlotLease&) = delete;
  SlotLease& operator=(const SlotLease&) = delete;
  ~SlotLease() { publisher_.release(kind_, slot_); }

  Slot slot() const { return slot_; }

 private:
  Publisher& publisher_;
  SlotKind kind_;
  Slot slot_;
};

using Lease = std::shared_ptr<const SlotLease>;

/// Whether there are so many slots. What is replaced holds its own until the workers have let go,
/// and so counts beside what replaces it.
Expected<> check_room(SlotKind kind, std::size_t slots);

}  // namespace headway
