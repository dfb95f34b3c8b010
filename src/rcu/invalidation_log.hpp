// The one way to invalidate the workers' caches: a log of the slots whose entries are out of date.
// A log has one writer. The control thread has one for the FIB, and the prober one for verdicts.
//
// One look at the end of the log tells a worker that nothing has changed. An entry is logged after
// the new object is published, and before the old object's grace period begins.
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

  struct Entry {
    SlotKind kind() const { return static_cast<SlotKind>(word & 0xff); }
    Slot slot() const { return word >> 8; }

    std::uint32_t word;
  };

  InvalidationLog() = default;
  /// A reader may go on in the copy from its position in the original.
  InvalidationLog(const InvalidationLog& other) : end_(other.end()) {
    for (std::size_t i = 0; i < kCapacity; ++i) {
      entries_[i].store(other.entries_[i].load(std::memory_order_relaxed),
                        std::memory_order_relaxed);
    }
  }
  InvalidationLog& operator=(const InvalidationLog&) = delete;

  void add(SlotKind kind, Slot slot) {
    const std::uint64_t position = end_.load(std::memory_order_relaxed);
    entries_[position % kCapacity].store({slot << 8 | static_cast<std::uint8_t>(kind)},
                                         std::memory_order_release);
    end_.store(position + 1, std::memory_order_release);
  }

  std::uint64_t end() const { return end_.load(std::memory_order_acquire); }

  /// Visits the entries from `position` on, and moves `position` to the end. Returns false if some
  /// entries had been overwritten.
  template <class Visit>
  bool catch_up(std::uint64_t& position, Visit visit) const {
    const std::uint64_t end = end_.load(std::memory_order_acquire);
    const std::uint64_t first = std::exchange(position, end);
    if (end - first >= kCapacity) return false;
    for (std::uint64_t i = first; i != end; ++i) {
      visit(entries_[i % kCapacity].load(std::memory_order_acquire));
    }
    return end_.load(std::memory_order_acquire) - first < kCapacity;
  }

 private:
  alignas(64) std::atomic<std::uint64_t> end_{0};
  alignas(64) std::array<std::atomic<Entry>, kCapacity> entries_{};
};

}  // namespace headway
