#pragma once

#include "cats/metrics.hpp"
#include "kernel/network.hpp"
#include "policy/steering.hpp"
#include "policy/store.hpp"

namespace headway {

/// All that the compiler reads. BGP, the configuration and the netlink mirror write it.
struct Model {
  Model(std::size_t ports, const Wake& wake)
      : network(ports, wake), policies(wake), steering(wake), metrics(wake) {}

  Network network;
  PolicyStore policies;
  SteeringStore steering;
  MetricStore metrics;
};

}  // namespace headway
