#include "cats/service_builder.hpp"

#include <algorithm>

#include "compile/policy/timeline_builder.hpp"

namespace headway {
namespace {

/// Where all of an instance's lists end, or nothing if they do not agree.
std::optional<Ipv6Address> common_end(const std::set<Ipv6Address>& ends) {
  return ends.size() == 1 ? std::optional(*ends.begin()) : std::nullopt;
}

void add_named(const Headend& headend, const ServiceSettings& service, const PolicyKey& key,
               const CompiledPolicy& policy, FoundInstances& found) {
  std::map<InstanceId, std::set<Ipv6Address>> ends;
  for (std::size_t rank = 0; rank < policy.candidates.size(); ++rank) {
    const CandidatePath& path = *policy.candidates[rank].path;
    const auto binding =
        std::ranges::find(path.services, service.key.address, &ServiceBinding::cs_id);
    if (binding == path.services.end()) continue;
    for (const BoundInstance& bound : bound_instances(key, *binding, service.mappings)) {
      FoundInstance& instance = found.instances[bound.id];
      instance.colors.insert(key.color);
      if (bound.resolved) {
        for (const SegmentList& list : path.lists) {
          if (!bound.sid && !list.segments.empty()) ends[bound.id].insert(list.segments.back());
        }
        instance.sid = bound.sid ? bound.sid : common_end(ends[bound.id]);
        instance.paths.push_back({policy.timeline, &policy.timeline->paths[rank],
                                  policy.slot->slot(),
                                  headend.last_segment({.service_sid = bound.sid})});
      }
      instance.resolved = !instance.paths.empty();
    }
  }
}

/// The instance that a route leads to. Nothing if the route only brings metrics for the instances
/// that policies name.
std::optional<InstanceId> instance_of(const RoutePath& path, const FoundInstances& found) {
  const auto& sid = path.service_sid;
  const InstanceId own = sid ? InstanceId{path.endpoint, IpAddress::of(*sid), 0}
                             : InstanceId{path.endpoint, std::nullopt, path.colors.front().value};
  if (found.instances.contains(own)) return own;
  for (auto named = found.instances.lower_bound({path.endpoint, std::nullopt, 0});
       named != found.instances.end() && named->first.egress == path.endpoint; ++named) {
    if (!sid) return std::nullopt;
    if (named->second.sid == sid) return named->first;
  }
  return own;
}

}  // namespace

std::vector<Prefix> routes_of(const ServiceSettings& service) {
  std::vector<Prefix> routes = service.prefixes;
  if (std::ranges::count(routes, service.key) == 0) routes.push_back(service.key);
  return routes;
}

FoundInstances ServiceBuilder::find(const ServiceSettings& service,
                                    const NamingPolicies& naming) const {
  FoundInstances found;
  for (const auto& [key, policy] : naming) {
    add_named(headend_, service, key, *policy, found);
    found.holds.push_back(policy);
  }

  // All the routes to one instance are merged first, so that their order does not matter.
  std::map<InstanceId, std::pair<FoundInstance::Source, RoutePath>> paths;
  const auto add_path = [&](const RoutePath& path, FoundInstance::Source source) {
    const auto id = instance_of(path, found);
    if (!id) return;
    const auto [merged, is_new] = paths.try_emplace(*id, source, path);
    if (!is_new) std::ranges::copy(path.colors, std::back_inserter(merged->second.second.colors));
  };
  for (const RoutePath& path : service.instances) add_path(path, FoundInstance::Source::kConfig);
  for (const Prefix& route : routes_of(service)) {
    if (vrf_.metrics.is_metrics_route(route)) continue;
    for (const Report& report : vrf_.metrics.reports(route)) {
      if (report->path.steers()) add_path(report->path, FoundInstance::Source::kRoute);
    }
  }
  for (auto& [id, merged] : paths) {
    auto& [source, path] = merged;
    std::ranges::sort(path.colors, std::greater<>());
    FoundInstance& instance =
        found.instances.try_emplace(id, FoundInstance{.source = source, .sid = path.service_sid})
            .first->second;
    add_instance_paths(path, instance, found);
  }

  for (auto& [id, instance] : found.instances) {
    if (instance.sid) instance.report = report_for(service, id.egress, instance.sid);
    if (!instance.report) instance.report = report_for(service, id.egress, std::nullopt);
    if (!instance.report) continue;
    for (const GroupKey& group : groups_of(*instance.report)) found.inputs.groups.insert(group);
  }
  return found;
}

void ServiceBuilder::add_instance_paths(const RoutePath& path, FoundInstance& instance,
                                        FoundInstances& found) const {
  const auto& sid = path.service_sid;
  std::optional<Color> previous;
  for (const Color& color : path.colors) {
    if (std::exchange(previous, color) == color) continue;
    instance.colors.insert(color.value);
    for (const PolicyKey& key : named_policies(color, path.endpoint)) {
      found.inputs.policies.insert(key);
    }
    if (color.endpoints == Color::Endpoints::kOrAny) found.inputs.colors.insert(color.value);
  }
  for (const PolicyKey& key : policies_.matching(path)) {
    const auto& policy = policies_.policies().at(key).compiled;
    if (policy->candidates.empty()) continue;
    instance.paths.push_back(
        {policy->timeline, nullptr, policy->slot->slot(), headend_.last_segment(path)});
    found.holds.push_back(policy);
  }
  // An instance that has a policy gets no direct path as a fallback, so it keeps to the timetable.
  if (instance.paths.empty() && sid) add_direct_path(*sid, instance, found);
}

void ServiceBuilder::add_direct_path(const Ipv6Address& sid, FoundInstance& instance,
                                     FoundInstances& found) const {
  found.inputs.addresses.insert(IpAddress::of(sid));
  const auto route = adjacencies_.towards_sid(IpAddress::of(sid));
  if (!route) return;
  const Candidate direct{
      .path = std::make_shared<const CandidatePath>(CandidatePath{.lists = {{1, {sid}}}})};
  const auto resolve = [&](const Ipv6Address&) { return route->next_hops->slot(); };
  instance.paths.push_back(
      {build_timeline({&direct, 1}, headend_, {}, resolve, {}, kEpoch), nullptr, {}, {}});
  found.holds.push_back(route->next_hops);
}

Report ServiceBuilder::report_for(const ServiceSettings& service, const IpAddress& egress,
                                  const std::optional<Ipv6Address>& sid) const {
  for (const Prefix& route : routes_of(service)) {
    if (Report report = vrf_.metrics.find(route, egress, sid, service.options.metric_type)) {
      return report;
    }
  }
  return nullptr;
}

}  // namespace headway
