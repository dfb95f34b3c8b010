// The metric reports of all sources, on every route and not only on BGP's best.
#pragma once

#include <map>
#include <span>

#include "base/prefix_map.hpp"
#include "model/shared_values.hpp"

namespace headway {

/// A report as it stands now, with the latest values of its resource and its site.
struct Metrics {
  std::optional<Measure> capability;
  std::optional<Measure> available;
  std::optional<std::uint16_t> site;
  std::optional<std::uint8_t> site_availability;
  /// Where the latest of these values came from.
  MetricSource source;

  /// The available resource, else the capability, times the site's availability.
  std::optional<double> weight() const;
};

/// The groups whose values a report may take.
std::vector<GroupKey> groups_of(const MetricReport& report);

class MetricTable {
 public:
  MetricTable(std::vector<Prefix> metrics_prefixes, const Wake& wake)
      : metrics_prefixes_(std::move(metrics_prefixes)), shared_(wake), changes_(wake) {}

  /// Whether a route is there only to carry the metrics of shared resources.
  bool is_metrics_route(const Prefix& route) const;

  /// Replaces what an origin has said about a subject.
  void set(const MetricSubject& subject, Origin origin, std::span<const Report> reports);
  /// The higher origin first, then the lower peer, so the order of arrival does not matter.
  std::span<const Report> reports(const MetricSubject& subject) const;

  /// From the longest route that holds `service` and has that egress and service SID, or null.
  Report find(const Prefix& service, const IpAddress& egress, const std::optional<Ipv6Address>& sid,
              std::uint8_t metric_type) const;
  Metrics resolve(const MetricReport& report, std::uint8_t metric_type) const;

  ChangeSet<Prefix>& changes() { return changes_; }
  ChangeSet<GroupKey>& shared_changes() { return shared_.changes(); }

 private:
  struct Entry {
    std::vector<Report> reports;
    /// One route may carry one group's values after another's, so it keeps them all.
    std::set<GroupKey> carried;
  };

  void add(const MetricSubject& subject, const MetricReport& report, Entry& entry);
  void retract(const MetricSubject& subject, const MetricReport& report, const Entry& entry);
  std::vector<GroupKey> ties_of(const MetricSubject& subject, const MetricReport& report) const;

  std::vector<Prefix> metrics_prefixes_;
  PrefixMap<Entry> routes_;
  std::map<ResourceId, Entry> resources_;
  SharedValues shared_;
  ChangeSet<Prefix> changes_;
};

}  // namespace headway
