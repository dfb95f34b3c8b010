// A compiled CATS service, and how its instances share new flows.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <tuple>
#include <vector>

#include "headway/fib/instance.hpp"
#include "headway/net/hash.hpp"

namespace headway {

/// Instances that have one set of metrics: those behind an egress router, or one with its own.
struct Pool {
  /// Only the live pools of the highest tier take new flows. A pool that is down loses its flows.
  enum class Tier : std::uint8_t { kDown, kNoMetrics, kFull, kHasRoom };

  /// Derived from the pool's identity alone.
  std::uint32_t key = 0;
  Tier tier = Tier::kNoMetrics;
  /// In the tier kHasRoom, the pool's instances share this weight. Otherwise each has all of it.
  double weight = 1;
  /// Within a tier, only the pools with the highest score take new flows.
  std::uint32_t score = 0;
  std::vector<Instance> instances;
};

/// What the workers need to know of a service's configuration.
struct AffinitySettings {
  enum class Key : std::uint8_t { kFiveTuple, kSource };

  Key key = Key::kFiveTuple;
  bool drop_without_instance = false;
  Duration drain{};
  // Idle timeouts.
  Duration tcp_timeout = 10min;
  Duration closed_timeout = 1min;
  Duration other_timeout = 1min;

  bool operator==(const AffinitySettings&) const = default;
};

struct Service {
  /// Only the candidates of the highest precedence take new flows.
  using Precedence = std::tuple<Instance::State, Pool::Tier, std::uint32_t>;

  /// Where an instance is among the pools.
  struct Position {
    std::uint32_t tag = 0;
    std::uint32_t pool = 0;
    std::uint32_t instance = 0;
  };

  /// No compiled service has this tag.
  static constexpr std::uint32_t kPlaceholderTag = 2;

  /// Derived from the service's identity alone.
  std::uint32_t key = 0;
  /// Unique among services. It is even, unlike an instance's tag, and never 0.
  std::uint32_t tag = kPlaceholderTag;
  Slot slot = 0;
  AffinitySettings affinity;
  std::vector<Pool> pools;
  /// Every instance, sorted by tag.
  std::vector<Position> by_tag;

  /// Calls `visit(pool, instance, precedence, weight)` for each instance that is a candidate for
  /// new flows.
  template <class Visit>
  void for_each_candidate(Moment time, Visit visit, const Decider& decider = {}) const {
    for (const Pool& pool : pools) {
      if (pool.tier == Pool::Tier::kDown) continue;
      auto best = Instance::State::kClosed;
      std::size_t candidates = 0;
      for (const Instance& instance : pool.instances) {
        const Instance::State state = instance.state(time, affinity.drain, decider);
        if (state > best) candidates = 0;
        best = std::max(best, state);
        if (state == best) ++candidates;
      }
      if (best == Instance::State::kClosed) continue;
      const bool shared = pool.tier == Pool::Tier::kHasRoom;
      const double weight = shared ? pool.weight / static_cast<double>(candidates) : pool.weight;
      for (const Instance& instance : pool.instances) {
        if (candidates == pool.instances.size() ||
            instance.state(time, affinity.drain, decider) == best) {
          visit(pool, instance, Precedence{best, pool.tier, pool.score}, weight);
        }
      }
    }
  }

  /// The instance for a new flow, or null if none is live. This is weighted rendezvous hashing: a
  /// change to one instance moves no flow between two others. For that, instances that share a
  /// weight draw as one, and then draw among themselves.
  const Instance* place(std::uint64_t flow_hash, Moment time, const Decider& decider = {}) const {
    const auto draw = [flow_hash](std::uint32_t candidate) {
      return mix(mix(flow_hash, candidate), flow_hash);
    };
    const Instance* winner = nullptr;
    std::tuple<Precedence, double, std::uint64_t> best;
    for_each_candidate(
        time,
        [&](const Pool& pool, const Instance& instance, const Precedence& precedence, double) {
          if (precedence < std::get<0>(best)) return;
          const std::uint64_t own = draw(instance.key);
          const std::uint64_t bits = pool.tier == Pool::Tier::kHasRoom ? draw(pool.key) : own;
          const double uniform = (static_cast<double>(bits >> 12) + 0.5) * 0x1p-52;
          if (const std::tuple ticket(precedence, pool.weight / -std::log(uniform), own);
              ticket > best) {
            best = ticket;
            winner = &instance;
          }
        },
        decider);
    return winner;
  }

  /// Null if no instance has that tag, or if its site is down.
  const Instance* find(std::uint32_t instance_tag) const {
    const auto found = std::ranges::lower_bound(by_tag, instance_tag, {}, &Position::tag);
    if (found == by_tag.end() || found->tag != instance_tag) return nullptr;
    const Pool& pool = pools[found->pool];
    return pool.tier != Pool::Tier::kDown ? &pool.instances[found->instance] : nullptr;
  }
};

}  // namespace headway
