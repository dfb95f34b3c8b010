#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <utility>
#include <vector>

#include "cpu/large_array.hpp"
#include "headway/fib/fib.hpp"

namespace headway {

/// The readers' side of a SlotArray. A loop may keep a copy, which the compiler need not load
/// again.
template <class T>
class SlotView {
 public:
  const T* find(Slot slot) const { return entries_[slot].object.load(std::memory_order_acquire); }
  const T& operator[](Slot slot) const { return *find(slot); }

  /// Changes after every exchange().
  std::uint64_t version(Slot slot) const {
    return entries_[slot].version.load(std::memory_order_acquire);
  }

  [[gnu::always_inline]] void prefetch(Slot slot) const { __builtin_prefetch(&entries_[slot]); }

 private:
  template <class>
  friend class SlotArray;

  struct Entry {
    std::atomic<const T*> object{nullptr};
    std::atomic<std::uint64_t> version{0};
  };

  Entry* entries_ = nullptr;
};

/// A fixed array of pointers to immutable objects: one writer, any number of readers.
template <class T>
class SlotArray {
 public:
  explicit SlotArray(std::size_t capacity) : entries_(capacity) {
    view_.entries_ = entries_.data();
  }
  explicit SlotArray(SlotKind kind) : SlotArray(slot_capacity(kind)) {}
  /// The copy has the same objects and versions.
  SlotArray(const SlotArray& other) : SlotArray(other.entries_.size()) {
    owners_ = other.owners_;
    for (Slot slot = 0; slot < owners_.size(); ++slot) {
      entries_[slot].object.store(owners_[slot].get(), std::memory_order_relaxed);
      entries_[slot].version.store(other.view_.version(slot), std::memory_order_relaxed);
    }
  }
  SlotArray& operator=(const SlotArray&) = delete;

  SlotView<T> view() const { return view_; }

  /// Returns the previous object, which readers may still be using.
  std::shared_ptr<const T> exchange(Slot slot, std::shared_ptr<const T> object) {
    auto& entry = entries_[slot];
    entry.object.store(object.get(), std::memory_order_release);
    entry.version.store(view_.version(slot) + 1, std::memory_order_release);
    if (slot >= owners_.size()) owners_.resize(slot + 1);
    return std::exchange(owners_[slot], std::move(object));
  }

 private:
  SlotView<T> view_;
  LargeArray<typename SlotView<T>::Entry> entries_;
  alignas(64) std::vector<std::shared_ptr<const T>> owners_;
};

}  // namespace headway
