#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "headway/plan.hpp"

namespace headway {

/// A fixed array of pointers to immutable objects: one writer, any number of readers.
template <class T>
class SlotArray {
 public:
  explicit SlotArray(std::size_t capacity) : entries_(capacity) {}
  explicit SlotArray(SlotKind kind) : SlotArray(slot_capacity(kind)) {}

  const T* find(Slot slot) const { return entries_[slot].object.load(std::memory_order_acquire); }
  const T& operator[](Slot slot) const { return *find(slot); }

  /// Changes after every exchange(). A reader that took the version first and the object second may
  /// keep pointers into the object, even over grace periods, for as long as the version is the
  /// same.
  std::uint64_t version(Slot slot) const {
    return entries_[slot].version.load(std::memory_order_acquire);
  }

  void prefetch(Slot slot) const { __builtin_prefetch(&entries_[slot]); }

  /// Returns the previous object, which readers may still be using.
  std::shared_ptr<const T> exchange(Slot slot, std::shared_ptr<const T> object) {
    Entry& entry = entries_[slot];
    entry.object.store(object.get(), std::memory_order_release);
    entry.version.store(version(slot) + 1, std::memory_order_release);
    if (slot >= owners_.size()) owners_.resize(slot + 1);
    return std::exchange(owners_[slot], std::move(object));
  }

 private:
  struct Entry {
    std::atomic<const T*> object{nullptr};
    std::atomic<std::uint64_t> version{0};
  };

  std::vector<Entry> entries_;
  alignas(64) std::vector<std::shared_ptr<const T>> owners_;
};

}  // namespace headway
