// Keeps one published service for each [[service]], each CS-ID that a candidate path names, and
// each prefix that has instances among its routes. A service is known by a prefix: its CS-ID's, or
// its own.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <set>
#include <vector>

#include "base/dependents.hpp"
#include "cats/service_builder.hpp"
#include "cats/service_table.hpp"
#include "cats/tags.hpp"
#include "cats/weighting.hpp"

namespace headway {

struct CompiledService {
  struct Place {
    Lease slot;
    std::uint32_t tag = 0;
    /// The positions of its pool in the service, and of the instance in that pool.
    std::size_t pool = 0;
    std::size_t instance = 0;
  };
  /// The egress, and the SID of an instance that has metrics of its own.
  using PoolId = std::pair<IpAddress, std::optional<Ipv6Address>>;

  std::shared_ptr<const ServiceSettings> settings;
  bool is_configured = false;
  bool is_in_table = false;
  /// The position with which the service was added to the table of services.
  std::size_t position = 0;
  Lease slot;
  std::shared_ptr<const Service> service;
  FoundInstances found;
  std::map<InstanceId, Place> places;
  // In the order of the service's pools. A report may be null.
  std::vector<PoolId> pools;
  std::vector<Report> reports;
  Weighting weighting;
};

class ServiceCompiler {
 public:
  /// A service that only BGP routes have brought has their rank, so it is not in the table of
  /// services but only in their path list. `on_route_service` is told as services come and go.
  ServiceCompiler(const Vrf& vrf, ServiceBuilder builder, Publisher& publisher,
                  std::function<void(const Prefix&)> on_route_service);

  // The *_changed() calls only mark services for step().
  void policy_changed(const PolicyKey& key, const CompiledPolicy* before,
                      const std::shared_ptr<const CompiledPolicy>& after);
  void reports_changed(const Prefix& route);
  void group_changed(const GroupKey& group) { by_group_.touch(group); }
  /// A route of the VRF's own, or of the underlay.
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }
  void underlay_changed(const Prefix& prefix) { by_address_.touch_within(prefix); }
  /// For new settings. The table of services follows once step() has rebuilt them all. Flows keep
  /// their instances.
  void reconfigure();
  /// Call about once a second. Returns whether step() now has damped metrics or path delays to
  /// apply.
  bool tick(Instant now);

  /// Rebuilds or re-rates a few. Returns false if there were none.
  bool step();

  const std::map<Prefix, CompiledService>& services() const { return services_; }
  /// Whether there are slots for these services beside those that there are.
  Expected<> check_room_for(const std::set<Prefix>& keys) const;
  /// Whether the policy is, or may become, a path to some instance.
  bool uses(const PolicyKey& key, const CompiledPolicy& policy) const;
  /// Null unless a path list should lead to a service at this prefix.
  Lease route_service(const Prefix& prefix) const;

 private:
  struct Configured {
    std::size_t position = 0;
    std::shared_ptr<const ServiceSettings> settings;
  };

  void read_settings();
  template <class Visit>
  void for_each_input(const CompiledService& service, Visit visit);
  std::shared_ptr<const ServiceSettings> settings_for(const Prefix& key) const;
  void rebuild(const Prefix& key);
  std::shared_ptr<Service> lay_out(CompiledService& fresh, const CompiledService& before);
  void set_in_table(CompiledService& service, bool wanted);
  void remove(const Prefix& key);
  /// Publishes `laid_out`, or if that is null, the service again if its ratings have changed.
  void rate(CompiledService& compiled, std::shared_ptr<Service> laid_out);

  const Vrf& vrf_;
  ServiceBuilder builder_;
  Publisher& publisher_;
  std::function<void(const Prefix&)> on_route_service_;
  /// Each [[service]]. The positions are in the file's order.
  std::map<Prefix, Configured> configured_;
  std::set<Prefix> configured_prefixes_;
  std::map<Prefix, NamingPolicies> naming_;
  std::map<Prefix, CompiledService> services_;
  ServiceTable table_;
  Tags tags_;

  ChangeSet<Prefix> changes_;
  Dependents<IpAddress, Prefix> by_route_;
  Dependents<IpAddress, Prefix> by_address_;
  Dependents<PolicyKey, Prefix> by_policy_;
  Dependents<std::uint32_t, Prefix> by_color_;
  Dependents<GroupKey, Prefix> by_group_;
  /// Each tick() adds a second. Unlike the wall clock, this never steps.
  SteadyTime ticks_;
  std::set<std::pair<SteadyTime, Prefix>> due_;
  /// These are rated again at each tick(), by the paths that were in force at the last one.
  std::set<Prefix> with_path_delay_;
  ChangeSet<Prefix> to_rate_;
  Instant now_;
};

}  // namespace headway
