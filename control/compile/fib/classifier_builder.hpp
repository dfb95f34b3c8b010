#pragma once

#include <memory>
#include <span>

#include "headway/fib/classifier.hpp"
#include "model/flow_steering.hpp"

namespace headway {

struct FlowRule {
  FlowSteer steer;
  /// A path list.
  FibResult result;
};

/// The first rule that matches counts. Null if there are none.
std::shared_ptr<const Classifier> build_classifier(std::span<const FlowRule> rules);

}  // namespace headway
