// A timer for each slot, in a hashed wheel: setting one and finding those that are due take
// constant time.
#pragma once

#include <algorithm>
#include <array>

#include "cpu/large_array.hpp"
#include "queues/probe_channel.hpp"

namespace headway {

class TimerWheel {
 public:
  /// A timer runs out up to this much late.
  static constexpr std::chrono::nanoseconds kTick{1 << 17};

  explicit TimerWheel(std::size_t slots) : links_(kBuckets + slots) {
    for (std::uint32_t head = 0; head < kBuckets; ++head) links_[head] = {head, head, true};
  }

  /// A time beyond the wheel's turn of about a second is cut short.
  void set(Slot slot, ProbeTime time) {
    const std::uint32_t node = kBuckets + slot;
    if (links_[node].is_linked) unlink(node);
    const std::int64_t tick = time.time_since_epoch() / kTick + 1;
    const auto head =
        static_cast<std::uint32_t>(std::clamp(tick, tick_ + 1, tick_ + kBuckets - 1) % kBuckets);
    links_[node] = {links_[head].previous, head, true};
    links_[links_[head].previous].next = node;
    links_[head].previous = node;
  }

  /// Takes out a timer that has run out, or returns kNoSlot.
  Slot take_due(ProbeTime now) {
    const std::int64_t last = now.time_since_epoch() / kTick;
    // After a long pause, one turn finds every timer.
    tick_ = std::max(tick_, last - kBuckets);
    for (;; ++tick_) {
      const auto head = static_cast<std::uint32_t>(tick_ % kBuckets);
      if (const std::uint32_t node = links_[head].next; node != head) {
        unlink(node);
        return node - kBuckets;
      }
      if (tick_ >= last) return kNoSlot;
    }
  }

 private:
  static constexpr std::uint32_t kBuckets = 8192;

  /// The first kBuckets are the heads of circular lists.
  struct Links {
    std::uint32_t previous;
    std::uint32_t next;
    bool is_linked;
  };

  void unlink(std::uint32_t node) {
    Links& links = links_[node];
    links_[links.previous].next = links.next;
    links_[links.next].previous = links.previous;
    links.is_linked = false;
  }

  LargeArray<Links> links_;
  std::int64_t tick_ = 0;
};

}  // namespace headway
