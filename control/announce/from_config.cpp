#include "announce/from_config.hpp"

#include <algorithm>
#include <iterator>
#include <variant>

#include "cats/instances.hpp"

namespace headway {
namespace {

bgp::RouteId route_for(const MetricConfig& metric) {
  const RoutePath& path = metric.path;
  // The ADD-PATH identifier is a hash of the egress and the SID, so that it survives a reload.
  const std::uint32_t path_id = key_of_site(path.endpoint, path.service_sid);
  if (const auto* service = std::get_if<Prefix>(&metric.subject)) return {*service, path_id};
  const auto& id = std::get<ResourceId>(metric.subject);
  // A site's availability travels on the route to its egress.
  return {id.resource != 0 ? bgp::Nlri(id) : Prefix::host(path.endpoint), path_id};
}

/// Tables of several metric types, or of several sites, can share one route.
void merge(const bgp::MetricAdvertisement& more, bgp::MetricAdvertisement& route) {
  const Metadata& from = more.metadata;
  Metadata& to = route.metadata;
  std::ranges::copy(from.measures, std::back_inserter(to.measures));
  to.site_availability.insert(from.site_availability.begin(), from.site_availability.end());
  if (!to.preference) to.preference = from.preference;
  if (!to.site) to.site = from.site;
  if (!to.delay) to.delay = from.delay;
  if (!to.as_scope) to.as_scope = from.as_scope;
  if (to.raw.empty()) to.raw = from.raw;
  if (route.path.colors.empty()) route.path.colors = more.path.colors;
}

}  // namespace

bgp::Advertisements advertisements_of(const Config& config) {
  bgp::Advertisements advertisements;
  for (const auto& [key, policy] : config.policies) {
    for (const auto& [discriminator, path] : policy.paths) {
      advertisements.emplace(bgp::RouteId{bgp::PolicyNlri{key, discriminator}},
                             bgp::PathAdvertisement{path, policy.route_target});
    }
  }
  for (const MetricConfig& metric : config.metrics) {
    const auto* service = std::get_if<Prefix>(&metric.subject);
    const bgp::MetricAdvertisement content{
        .path = metric.path,
        .metadata = metric.metadata,
        .is_metrics_route =
            service == nullptr || lies_in_any(*service, config.cats.metrics_prefixes)};
    const auto [entry, is_new] = advertisements.emplace(route_for(metric), content);
    if (!is_new) merge(content, std::get<bgp::MetricAdvertisement>(entry->second));
  }
  return advertisements;
}

}  // namespace headway
