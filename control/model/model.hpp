#pragma once

#include "model/flow_steering.hpp"
#include "model/kernel_rib.hpp"
#include "model/metrics.hpp"
#include "model/policy_rib.hpp"
#include "model/service_settings.hpp"

namespace headway {

/// All that the compiler reads. BGP, the configuration and the netlink mirror write it.
struct Model {
  Model(std::size_t ports, CatsSettings settings, Wake on_change)
      : wake(std::move(on_change)),
        cats(std::move(settings)),
        kernel_rib(ports, wake),
        policies(wake),
        steering(wake),
        flows(wake),
        metrics(cats.metrics_prefixes, wake) {}

  Wake wake;
  CatsSettings cats;
  KernelRib kernel_rib;
  PolicyRib policies;
  SteeringRib steering;
  FlowRuleTable flows;
  MetricTable metrics;
};

}  // namespace headway
