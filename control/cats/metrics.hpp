// What egress routers say about the compute behind them.
#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <span>

#include "base/change_set.hpp"
#include "base/prefix_map.hpp"

namespace headway {

/// Sub-TLVs 5 and 6 of the Edge Metadata attribute (draft-ietf-idr-5g-edge-service-metadata-29).
struct ComputeMetrics {
  struct Available {
    std::uint32_t value = 0;
    /// Whether the value is a percentage of the capability, or an amount in the same unit.
    bool is_percentage = false;

    bool operator==(const Available&) const = default;
  };

  std::optional<std::uint32_t> capability;
  std::optional<Available> available;

  /// The available resource, else the capability, else nothing.
  std::optional<double> weight() const;

  bool operator==(const ComputeMetrics&) const = default;
};

struct MetricReport {
  IpAddress egress;
  /// Absent for the configuration.
  std::optional<IpAddress> peer;
  ComputeMetrics metrics;

  bool operator==(const MetricReport&) const = default;
};

/// The metrics on every route, not only on BGP's best.
class MetricStore {
 public:
  explicit MetricStore(Wake wake) : changes_(std::move(wake)) {}

  /// Replaces the report of the same egress and peer.
  void set(const Prefix& route, const MetricReport& report);
  /// Replaces the reports of all peers. Of those with one egress and peer, the first counts.
  void set_learned(const Prefix& route, std::span<const MetricReport> learned);

  /// From the longest route for `service` with that egress as its next hop. Of several sources, the
  /// configuration wins and then the lowest peer, so the order of arrival does not matter.
  const MetricReport* find(const IpAddress& service, const IpAddress& egress) const;

  ChangeSet<Prefix>& changes() { return changes_; }

 private:
  using Source = std::pair<IpAddress, std::optional<IpAddress>>;

  PrefixMap<std::map<Source, MetricReport>> routes_;
  ChangeSet<Prefix> changes_;
};

}  // namespace headway
