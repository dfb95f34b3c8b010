#pragma once

#include <atomic>

#include "cpu/large_array.hpp"

namespace headway {

/// A queue from one thread to one other. Items are written and read where they lie.
template <class T>
class Ring {
 public:
  explicit Ring(std::size_t capacity) : items_(capacity) {}

  /// The place for the next item, which push() then hands over. Null if there is no room.
  T* vacancy() const {
    const std::size_t pushed = pushed_.load(std::memory_order_relaxed);
    const bool is_full = pushed - popped_.load(std::memory_order_acquire) == items_.size();
    return is_full ? nullptr : &items_[pushed % items_.size()];
  }
  void push() { advance(pushed_); }

  /// The oldest item, until pop(). Null if there is none.
  const T* front() const {
    const std::size_t popped = popped_.load(std::memory_order_relaxed);
    const bool is_empty = popped == pushed_.load(std::memory_order_acquire);
    return is_empty ? nullptr : &items_[popped % items_.size()];
  }
  void pop() { advance(popped_); }

  std::size_t capacity() const { return items_.size(); }

 private:
  static void advance(std::atomic<std::size_t>& count) {
    count.store(count.load(std::memory_order_relaxed) + 1, std::memory_order_release);
  }

  LargeArray<T> items_;
  std::atomic<std::size_t> pushed_{0};
  alignas(64) std::atomic<std::size_t> popped_{0};
};

}  // namespace headway
