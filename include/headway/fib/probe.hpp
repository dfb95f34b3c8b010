// A probed segment list: what the control thread tells the prober, and what the prober has found.
#pragma once

#include <atomic>
#include <chrono>
#include <memory>
#include <optional>
#include <vector>

#include "headway/fib/encapsulation.hpp"
#include "headway/fib/probe_settings.hpp"
#include "headway/fib/serial.hpp"
#include "headway/fib/windows.hpp"

namespace headway {

enum class ProbeState : std::uint8_t {
  kIdle,     ///< The list's window is closed, or it has no route.
  kWaiting,  ///< No reply has come in this window.
  kUp,
  kDead,
  kAdminDown,  ///< The reflector says so, which is no loss of the path (RFC 7880, 7.3.3).
};

constexpr std::string_view name_of(ProbeState state) {
  return std::to_array<std::string_view>(
      {"idle", "waiting", "up", "dead", "admin_down"})[static_cast<std::size_t>(state)];
}

/// One worker writes a record, and any thread may read it. It outlasts the rebuilds of its policy.
class alignas(64) ProbeRecord {
 public:
  using Nanoseconds = std::chrono::nanoseconds;

  /// A verdict holds for one window only, even if the prober stalls when that closes.
  ProbeState state_at(Instant time) const {
    if (time >= until()) return ProbeState::kIdle;
    const ProbeState state = state_.load(std::memory_order_acquire);
    return state == ProbeState::kUp && time < since() ? ProbeState::kWaiting : state;
  }
  Instant since() const { return since_.load(std::memory_order_acquire); }
  Instant until() const {
    const ShortInstant until = until_.load(std::memory_order_acquire);
    return until != ShortInstant::max() ? Instant(until) : kNever;
  }

  void set_state(ProbeState state, Instant since) {
    since_.store(shortened(since), std::memory_order_release);
    state_.store(state, std::memory_order_release);
  }
  /// For a new window, call this after set_state().
  void set_until(Instant until) { until_.store(shortened(until), std::memory_order_release); }

  /// Smoothed. Nothing until a reply has been timed.
  std::optional<Nanoseconds> round_trip() const {
    const Nanoseconds time = round_trip_.load(std::memory_order_relaxed);
    return time != 0ns ? std::optional(time) : std::nullopt;
  }
  /// The mean deviation of the round trip.
  Nanoseconds jitter() const { return jitter_.load(std::memory_order_relaxed); }
  void set_timing(Nanoseconds round_trip, Nanoseconds jitter) {
    jitter_.store(jitter, std::memory_order_relaxed);
    round_trip_.store(round_trip, std::memory_order_relaxed);
  }

  class Count {
   public:
    void add(std::uint64_t amount = 1) {
      value_.store(value() + amount, std::memory_order_relaxed);
    }
    std::uint64_t value() const { return value_.load(std::memory_order_relaxed); }

   private:
    std::atomic<std::uint64_t> value_{0};
  };

 private:
  std::atomic<ProbeState> state_{ProbeState::kIdle};
  std::atomic<ShortInstant> since_;
  std::atomic<ShortInstant> until_;
  // What changes with each probe has a cache line of its own, which no other worker reads.
  alignas(64) std::atomic<Nanoseconds> round_trip_;
  std::atomic<Nanoseconds> jitter_;

 public:
  Count sent;
  Count received;
  Count lost;
  Count deaths;
};

struct Probe {
  std::shared_ptr<ProbeRecord> record;
  /// Tells this list from an earlier one in its slot. It stays the same as long as `record` does.
  std::uint64_t serial = 0;
  /// The policy whose selection depends on the verdict.
  Slot policy = 0;
  ProbeSettings settings;
  /// The list's one-way delay as the configuration gives it, or 0; and the policy's handover times.
  std::chrono::nanoseconds delay{};
  std::chrono::nanoseconds margin{};
  std::chrono::nanoseconds hold{};
  /// Whether paths give these segments different delays, of which `delay` is the longest.
  bool delay_varies = false;
  /// When the list is probed. None at all means always.
  std::vector<Windows> windows;
  /// The list's headers, with the return segments if there are any. Without a route, their next
  /// hops are kNoSlot.
  Encapsulation headers;
};

/// What tells probes and their replies from the host's other UDP traffic.
struct ProbePorts {
  bool is_probing = false;
  /// The ports from which STAMP replies come.
  std::vector<std::uint16_t> stamp_ports;
  ReflectorSettings reflector;

  bool operator==(const ProbePorts&) const = default;
};

}  // namespace headway
