// Keeps the workers' per-flow rules, and the table of the destinations for which there are any.
#pragma once

#include <vector>

#include "compile/chain_compiler.hpp"
#include "compile/classifier_builder.hpp"
#include "compile/guarded_table.hpp"

namespace headway {

class FlowCompiler {
 public:
  FlowCompiler(Model& model, ChainCompiler& chains, Publisher& publisher)
      : store_(model.flows),
        chains_(chains),
        publisher_(publisher),
        table_(Lookup::kFlows, model.network, publisher) {}

  /// Publishes all the rules again if any has changed.
  void follow(Instant now);
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }

  /// Those in force, in order.
  const std::vector<FlowRule>& rules() const { return rules_; }
  /// Of their classifier.
  std::uint64_t serial() const { return serial_; }

 private:
  FlowSteeringStore& store_;
  ChainCompiler& chains_;
  Publisher& publisher_;
  GuardedTable table_;
  std::vector<FlowRule> rules_;
  std::uint64_t serial_ = 0;
};

}  // namespace headway
