// The slots whose objects have been replaced, for workers that keep something of those objects.
//
// One look at its end tells a worker that none of a burst's policies has changed. An entry is made
// before the old object's grace period begins.
#pragma once

#include <array>
#include <atomic>
#include <cstdint>
#include <utility>

#include "headway/fib/fib.hpp"

namespace headway {

class InvalidationLog {
 public:
  static constexpr std::size_t kCapacity = 65'536;

  InvalidationLog() = default;
  /// A reader may go on in the copy from its position in the original.
  InvalidationLog(const InvalidationLog& other) : end_(other.end()) {
    for (std::size_t i = 0; i < kCapacity; ++i) {
      slots_[i].store(other.slots_[i].load(std::memory_order_relaxed), std::memory_order_relaxed);
    }
  }
  InvalidationLog& operator=(const InvalidationLog&) = delete;

  void add(Slot slot) {
    const std::uint64_t position = end_.load(std::memory_order_relaxed);
    slots_[position % kCapacity].store(slot, std::memory_order_release);
    end_.store(position + 1, std::memory_order_release);
  }

  std::uint64_t end() const { return end_.load(std::memory_order_acquire); }

  /// Visits the entries from `position` on, and moves that to the end. Returns false if some had
  /// been overwritten.
  template <class Visit>
  bool catch_up(std::uint64_t& position, Visit visit) const {
    const std::uint64_t end = end_.load(std::memory_order_acquire);
    const std::uint64_t first = std::exchange(position, end);
    if (end - first >= kCapacity) return false;
    for (std::uint64_t i = first; i != end; ++i) {
      visit(slots_[i % kCapacity].load(std::memory_order_acquire));
    }
    return end_.load(std::memory_order_acquire) - first < kCapacity;
  }

 private:
  alignas(64) std::atomic<std::uint64_t> end_{0};
  alignas(64) std::array<std::atomic<Slot>, kCapacity> slots_{};
};

}  // namespace headway
