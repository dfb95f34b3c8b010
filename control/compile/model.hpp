#pragma once

#include "cats/metrics.hpp"
#include "cats/settings.hpp"
#include "kernel/network.hpp"
#include "policy/flow_steering.hpp"
#include "policy/store.hpp"

namespace headway {

/// All that the compiler reads. BGP, the configuration and the netlink mirror write it.
struct Model {
  Model(std::size_t ports, CatsSettings settings, Wake on_change)
      : wake(std::move(on_change)),
        cats(std::move(settings)),
        network(ports, wake),
        policies(wake),
        steering(wake),
        flows(wake),
        metrics(cats.metrics_prefixes, wake) {}

  Wake wake;
  CatsSettings cats;
  Network network;
  PolicyStore policies;
  SteeringStore steering;
  FlowSteeringStore flows;
  MetricStore metrics;
};

}  // namespace headway
