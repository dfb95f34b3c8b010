// From the metrics of a service's pools to what the workers go by: damping, and the order of best
// mode with its hysteresis. Both hold a change back only for a time, so headends that have the same
// inputs come to agree, whatever their histories.
#pragma once

#include <array>
#include <optional>
#include <span>
#include <vector>

#include "model/metadata.hpp"
#include "model/service_settings.hpp"

namespace headway {

/// What counts in a pool's metrics.
struct Rating {
  std::optional<double> weight;
  /// The site's, in percent.
  std::uint8_t availability = 100;
  std::optional<std::uint32_t> preference;
  std::optional<Delay> delay;
  /// Whether the weight has a capability, an available resource and a site's availability in it.
  std::array<bool, 3> parts{};

  bool operator==(const Rating&) const = default;
};

/// Pools are known by their position, so another set of pools needs another Weighting.
class Weighting {
 public:
  /// Returns whether apply() would now give something else.
  bool update(std::vector<Rating> fresh, const ServiceOptions& options, SteadyTime now);
  void apply(std::span<Pool> pools, const ServiceOptions& options) const;

  /// When to call update() again for the sake of what is being held back.
  std::optional<SteadyTime> due() const;

 private:
  /// With no ratings from `before`, there are no incumbents.
  bool reorder(std::span<const Rating> before, const ServiceOptions& options, SteadyTime now);

  std::vector<Rating> ratings_;
  /// Positions, best first.
  std::vector<std::size_t> order_;
  std::optional<SteadyTime> damped_until_;
  std::optional<SteadyTime> order_held_until_;
};

}  // namespace headway
