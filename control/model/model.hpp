// The model: all that the compiler reads. BGP, the configuration, the control socket and the
// netlink mirror write it.
#pragma once

#include <map>

#include "model/flow_steering.hpp"
#include "model/kernel_rib.hpp"
#include "model/metrics.hpp"
#include "model/policy_rib.hpp"
#include "model/service_settings.hpp"

namespace headway {

/// What is steered and routed in one routing table.
struct Vrf {
  Vrf(TableId id, const KernelRib& plain_routes, const CatsSettings& settings, const Wake& wake)
      : table(id),
        routes(plain_routes),
        cats(settings),
        steering(wake),
        flows(wake),
        metrics(settings.metrics_prefixes, wake) {}

  TableId table;
  const KernelRib& routes;
  const CatsSettings& cats;
  SteeringRib steering;
  FlowRuleTable flows;
  MetricTable metrics;
};

struct Model {
  Model(std::size_t ports, CatsSettings settings, Wake on_change)
      : wake(std::move(on_change)),
        cats(std::move(settings)),
        kernel_rib(ports, wake),
        policies(wake) {
    vrfs.try_emplace(kDefaultTable, kDefaultTable, kernel_rib, cats, wake);
  }
  Model(const Model&) = delete;
  Model& operator=(const Model&) = delete;

  Vrf& vrf(TableId table) { return vrfs.at(table); }
  const Vrf& vrf(TableId table) const { return vrfs.at(table); }

  Wake wake;
  CatsSettings cats;
  /// The underlay, in which SIDs and next hops resolve. Its routes are also the default table's.
  KernelRib kernel_rib;
  PolicyRib policies;
  /// There is only the default table.
  std::map<TableId, Vrf> vrfs;
};

}  // namespace headway
