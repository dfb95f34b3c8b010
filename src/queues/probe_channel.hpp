// From each worker to the prober: the replies that the worker has received, and how far it has
// read its ports. A reply may be waiting with any worker, so no probe counts as unanswered until
// all have read past its deadline.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <span>

#include "headway/fib/fib.hpp"
#include "headway/fib/probe_settings.hpp"
#include "queues/ring.hpp"

namespace headway {

/// The steady clock in 64 bits.
using ProbeTime = std::chrono::steady_clock::time_point;

constexpr ProbeTime probe_time(SteadyTime time) {
  return std::chrono::time_point_cast<ProbeTime::duration>(time);
}

struct ProbeReply {
  Slot slot = 0;
  ProbeMode mode = ProbeMode::kLoopback;
  /// What came back of the session's token: all of it for S-BFD, and otherwise its low octet.
  std::uint16_t token = 0;
  std::uint16_t source_port = 0;
  std::uint32_t sequence = 0;
  ProbeTime arrival;
  /// False if the worker was behind, so that the reply may have come well before `arrival`.
  bool is_prompt = true;
  /// STAMP: how long the reflector took.
  std::chrono::nanoseconds residence{};
  /// S-BFD: the F bit, the reflector's state, and the shortest interval that it takes.
  bool is_final = false;
  bool is_admin_down = false;
  std::chrono::microseconds least_interval{};
};

/// A time in which replies may have been lost on this host.
struct BlindSpell {
  ProbeTime from;
  ProbeTime until;
};

class ProbeChannel {
 public:
  static constexpr std::size_t kCapacity = 4096;

  // The worker's side.
  /// Call every little while with an exact reading of the clock.
  void set_time(Now exact) { last_exact_ = exact; }
  /// A burst's steady time is too coarse to time a reply, so its wall time is used, as far as that
  /// cannot have stepped.
  ProbeTime arrival_at(const Now& now) const {
    const Duration most = std::max<Duration>(now.steady - last_exact_.steady, 0s) + 10ms;
    return probe_time(last_exact_.steady +
                      std::clamp<Duration>(now.wall - last_exact_.wall, 0s, most));
  }
  void post(const ProbeReply& reply) {
    ProbeReply* place = replies_.vacancy();
    if (place == nullptr) return report({reply.arrival, reply.arrival});
    *place = reply;
    replies_.push();
  }
  void report(BlindSpell spell) {
    // Spells that follow each other closely are one, so that the prober cannot miss the first.
    if (spell.from > blind_until_.load(std::memory_order_relaxed) + 10ms) {
      blind_from_.store(spell.from, std::memory_order_relaxed);
    }
    blind_until_.store(spell.until, std::memory_order_release);
  }
  /// Every reply that came before `time` has been posted.
  void set_read_until(ProbeTime time) { read_until_.store(time, std::memory_order_release); }

  // The prober's side. It has to ask in this order.
  ProbeTime read_until() const { return read_until_.load(std::memory_order_acquire); }
  BlindSpell last_blind_spell() const {
    const ProbeTime until = blind_until_.load(std::memory_order_acquire);
    return {blind_from_.load(std::memory_order_relaxed), until};
  }
  /// Returns how many it has copied.
  std::size_t take(std::span<ProbeReply> replies) {
    std::size_t count = 0;
    for (; count < replies.size() && replies_.front() != nullptr; replies_.pop()) {
      replies[count++] = *replies_.front();
    }
    return count;
  }

 private:
  Now last_exact_;
  Ring<ProbeReply> replies_{kCapacity};
  alignas(64) std::atomic<ProbeTime> read_until_;
  std::atomic<ProbeTime> blind_from_;
  std::atomic<ProbeTime> blind_until_;
};

}  // namespace headway
