// A compiled CATS service, and how its instances share new flows.
//
// An instance is live while a path that names it is the active path of its policy. The service
// holds those policies' timelines itself, so it is consistent however the two are published.
#pragma once

#include <algorithm>
#include <cmath>
#include <cstdint>
#include <memory>
#include <optional>
#include <vector>

#include "headway/hash.hpp"
#include "headway/timeline.hpp"

namespace headway {

/// One candidate path that leads to an instance.
struct Offer {
  std::shared_ptr<const Timeline> timeline;
  const PlannedPath* path = nullptr;
  Slot policy = 0;
  /// Appended to the segment list. Without it, the instance is at the list's end.
  std::optional<Ipv6Address> sid;
};

struct Instance {
  /// Derived from the instance's identity alone, so it is the same in every build and headend.
  std::uint32_t key = 0;
  Slot slot = 0;
  std::vector<Offer> offers;

  /// The offer that carries the instance's traffic at `time`, or null if it is not live.
  const Offer* live_offer(Instant time) const {
    for (const Offer& offer : offers) {
      if (offer.timeline->at(time).path == offer.path) return &offer;
    }
    return nullptr;
  }
};

/// The instances behind one egress router. Those that are live share its weight equally.
struct Egress {
  /// Absent when the egress reports no metrics.
  std::optional<double> weight;
  std::vector<Instance> instances;

  std::size_t live_instances(Instant time) const {
    return static_cast<std::size_t>(
        std::count_if(instances.begin(), instances.end(),
                      [time](const Instance& i) { return i.live_offer(time) != nullptr; }));
  }

  /// Only the live egresses of the highest standing take new flows.
  enum class Standing : std::uint8_t { kNoMetrics, kFull, kHasRoom };

  Standing standing() const {
    if (!weight) return Standing::kNoMetrics;
    return *weight > 0 ? Standing::kHasRoom : Standing::kFull;
  }
};

struct Service {
  std::vector<Egress> egresses;

  /// Calls `visit(instance, weight)` for each instance that takes new flows at `time`.
  template <class Visit>
  void for_each_share(Instant time, Visit visit) const {
    auto best = Egress::Standing::kNoMetrics;
    for (const Egress& egress : egresses) {
      if (egress.standing() > best && egress.live_instances(time) > 0) best = egress.standing();
    }
    for (const Egress& egress : egresses) {
      if (egress.standing() != best) continue;
      const auto live = static_cast<double>(egress.live_instances(time));
      for (const Instance& instance : egress.instances) {
        if (instance.live_offer(time) == nullptr) continue;
        visit(instance,
              best == Egress::Standing::kHasRoom ? egress.weight.value_or(0) / live : 1.0);
      }
    }
  }

  /// The instance for a new flow, or null if none is live. This is weighted rendezvous hashing: a
  /// change to one instance moves no flow between two others.
  const Instance* place(std::uint64_t flow_hash, Instant time) const {
    const Instance* winner = nullptr;
    double best = 0;
    for_each_share(time, [&](const Instance& instance, double weight) {
      const std::uint64_t draw = mix(mix(flow_hash, instance.key), flow_hash) >> 12;
      const double uniform = (static_cast<double>(draw) + 0.5) * 0x1p-52;
      if (const double score = weight / -std::log(uniform); score > best) {
        best = score;
        winner = &instance;
      }
    });
    return winner;
  }

  const Instance* find(std::uint32_t key) const {
    for (const Egress& egress : egresses) {
      for (const Instance& instance : egress.instances) {
        if (instance.key == key) return &instance;
      }
    }
    return nullptr;
  }
};

}  // namespace headway
