#include "model/metrics.hpp"

#include <algorithm>

namespace headway {
namespace {

using Hold = SharedValues::Hold;
using GroupKind = GroupKey::Kind;

constexpr std::size_t kMaxCarried = 65'536;

/// A route that gives the availability of one site, and names no other, is taken to be in it.
std::optional<std::uint16_t> site_of(const Metadata& metadata) {
  if (metadata.site || metadata.site_availability.size() != 1) return metadata.site;
  return metadata.site_availability.begin()->first;
}

/// The resource that a kind of measure comes from: its own, or else that of its sibling.
std::uint32_t resource_for(const Metadata& metadata, Measure::Kind kind, std::uint8_t metric_type) {
  if (const Measure* own = metadata.find(kind, metric_type)) return own->resource;
  const auto tied = std::ranges::find_if(metadata.measures, &Measure::resource);
  return tied != metadata.measures.end() ? tied->resource : 0;
}

}  // namespace

std::optional<double> Metrics::weight() const {
  if (!available && !capability) return std::nullopt;
  double amount = available ? available->value : capability->value;
  // Sites that give only percentages are taken to be of one size.
  if (available && available->is_percentage && capability) amount *= capability->value / 100.0;
  return amount * site_availability.value_or(100) / 100;
}

std::vector<GroupKey> groups_of(const MetricReport& report) {
  std::vector<GroupKey> keys;
  const auto add = [&](GroupKind kind, std::uint32_t id) {
    keys.push_back({kind, report.path.endpoint, id});
    if (report.router) keys.push_back({kind, *report.router, id});
  };
  for (const Measure& measure : report.metadata.measures) {
    if (measure.resource != 0) add(GroupKind::kResource, measure.resource);
  }
  if (const auto site = site_of(report.metadata)) add(GroupKind::kSite, *site);
  return keys;
}

bool MetricTable::is_metrics_route(const Prefix& route) const {
  return lies_in_any(route, metrics_prefixes_);
}

void MetricTable::set(const MetricSubject& subject, Origin origin,
                      std::span<const Report> reports) {
  if (reports.empty() && this->reports(subject).empty()) return;
  const auto* prefix = std::get_if<Prefix>(&subject);
  Entry& entry = prefix != nullptr ? routes_[*prefix] : resources_[std::get<ResourceId>(subject)];

  // The new ones take hold first, so that a group which stays loses nothing.
  std::set<Report> gone;
  std::erase_if(entry.reports, [&](const Report& old) {
    return old->source.origin == origin && gone.insert(old).second;
  });
  for (const Report& report : reports) {
    if (gone.erase(report) == 0) add(subject, *report, entry);
    entry.reports.push_back(report);
  }
  std::ranges::stable_sort(entry.reports, [](const Report& a, const Report& b) {
    return std::tie(b->source.origin, a->source.peer) < std::tie(a->source.origin, b->source.peer);
  });
  for (const Report& report : gone) {
    if (origin != Origin::kBgp) retract(subject, *report, entry);
    for (const GroupKey& key : ties_of(subject, *report)) shared_.let_go(key, Hold::kTie);
    const IpAddress& egress = report->path.endpoint;
    const auto is_from_egress = [&](const Report& other) { return other->path.endpoint == egress; };
    if (std::ranges::any_of(entry.reports, is_from_egress)) continue;
    std::erase_if(entry.carried, [&](const GroupKey& key) {
      if (key.owner == egress) shared_.let_go(key, Hold::kCarrier);
      return key.owner == egress;
    });
  }

  if (prefix != nullptr && !is_metrics_route(*prefix)) changes_.add(*prefix);
  if (!entry.reports.empty()) return;
  if (prefix != nullptr) return routes_.erase(*prefix);
  resources_.erase(std::get<ResourceId>(subject));
}

void MetricTable::add(const MetricSubject& subject, const MetricReport& report, Entry& entry) {
  const std::vector<GroupKey> ties = ties_of(subject, report);
  for (const GroupKey& key : ties) shared_.hold(key, Hold::kTie);

  const auto share = [&](GroupKind kind, std::uint32_t id, const Measure& measure) {
    const GroupKey key{kind, report.path.endpoint, id};
    if (std::ranges::count(ties, key) == 0 && !entry.carried.contains(key)) {
      if (entry.carried.size() == kMaxCarried) return;
      entry.carried.insert(key);
      shared_.hold(key, Hold::kCarrier);
    }
    shared_.set(key, measure, report);
  };
  const auto* nlri = std::get_if<ResourceId>(&subject);
  for (Measure measure : report.metadata.measures) {
    // draft-ll-idr-cats-bgp-extension-02, 5.2.3: the NLRI's resource counts, and not the sub-TLV's.
    if (nlri != nullptr) measure.resource = nlri->resource;
    if (measure.resource != 0) share(GroupKind::kResource, measure.resource, measure);
  }
  for (const auto& [site, percent] : report.metadata.site_availability) {
    share(GroupKind::kSite, site, {Measure::Kind::kAvailable, percent, true});
  }
}

// BGP replaces a route without meaning to take back what it carried, but an operator does mean
// that.
void MetricTable::retract(const MetricSubject& subject, const MetricReport& report,
                          const Entry& entry) {
  for (const GroupKey& key : ties_of(subject, report)) shared_.retract(key, report);
  for (const GroupKey& key : entry.carried) shared_.retract(key, report);
}

std::vector<GroupKey> MetricTable::ties_of(const MetricSubject& subject,
                                           const MetricReport& report) const {
  const auto* prefix = std::get_if<Prefix>(&subject);
  if (prefix == nullptr || is_metrics_route(*prefix)) return {};
  std::vector<GroupKey> ties;
  for (const Measure& measure : report.metadata.measures) {
    if (measure.resource != 0) {
      ties.push_back({GroupKind::kResource, report.path.endpoint, measure.resource});
    }
  }
  // A route with nothing but a site's availability is a loopback route, and no service's.
  const bool is_service = report.path.steers() || !report.metadata.measures.empty();
  if (const auto site = is_service ? site_of(report.metadata) : report.metadata.site) {
    ties.push_back({GroupKind::kSite, report.path.endpoint, *site});
  }
  return ties;
}

std::span<const Report> MetricTable::reports(const MetricSubject& subject) const {
  const Entry* entry = nullptr;
  if (const auto* prefix = std::get_if<Prefix>(&subject)) {
    entry = routes_.find(*prefix);
  } else if (const auto found = resources_.find(std::get<ResourceId>(subject));
             found != resources_.end()) {
    entry = &found->second;
  }
  if (entry == nullptr) return {};
  return entry->reports;
}

Report MetricTable::find(const Prefix& service, const IpAddress& egress,
                         const std::optional<Ipv6Address>& sid, std::uint8_t metric_type) const {
  if (is_metrics_route(service)) return nullptr;
  // One without a measure still has its say on preference, delay and site, if there is no other.
  Report without_measure;
  Report found;
  routes_.find_covering(service, [&](const Entry& entry) {
    for (const Report& report : entry.reports) {
      if (report->path.endpoint != egress || report->path.service_sid != sid) continue;
      if (std::ranges::count(report->metadata.measures, metric_type, &Measure::metric_type) != 0) {
        found = report;
        return true;
      }
      if (!without_measure) without_measure = report;
    }
    return false;
  });
  return found ? found : without_measure;
}

Metrics MetricTable::resolve(const MetricReport& report, std::uint8_t metric_type) const {
  const Metadata& metadata = report.metadata;
  Metrics metrics{.site = site_of(metadata), .source = report.source};
  const auto shared = [&](GroupKind group, std::uint32_t id, Measure::Kind kind,
                          std::uint8_t type) -> std::optional<Measure> {
    const auto* value = shared_.find({group, report.path.endpoint, id}, report.router, kind, type);
    if (value == nullptr) return std::nullopt;
    if (value->source.received >= metrics.source.received) metrics.source = value->source;
    return value->measure;
  };
  const auto measure = [&](Measure::Kind kind) -> std::optional<Measure> {
    if (const std::uint32_t resource = resource_for(metadata, kind, metric_type); resource != 0) {
      if (const auto latest = shared(GroupKind::kResource, resource, kind, metric_type)) {
        return latest;
      }
    }
    const Measure* own = metadata.find(kind, metric_type);
    return own != nullptr ? std::optional(*own) : std::nullopt;
  };
  metrics.capability = measure(Measure::Kind::kCapability);
  metrics.available = measure(Measure::Kind::kAvailable);
  if (!metrics.site) return metrics;
  if (const auto percent = shared(GroupKind::kSite, *metrics.site, Measure::Kind::kAvailable, 0)) {
    metrics.site_availability = static_cast<std::uint8_t>(percent->value);
  }
  return metrics;
}

}  // namespace headway
