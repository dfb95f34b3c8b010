// Keeps the workers' per-flow rules, and the table of the destinations for which there are any.
#pragma once

#include <vector>

#include "compile/fib/classifier_builder.hpp"
#include "compile/fib/path_list_compiler.hpp"
#include "compile/publish/guarded_table.hpp"

namespace headway {

class FlowCompiler {
 public:
  FlowCompiler(Model& model, PathListCompiler& path_lists, Publisher& publisher)
      : store_(model.flows),
        path_lists_(path_lists),
        publisher_(publisher),
        table_(TableKind::kFlows, model.kernel_rib, publisher) {}

  /// Publishes all the rules again if any has changed.
  void follow(Instant now);
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }

  /// Those in force, in order.
  const std::vector<FlowRule>& rules() const { return rules_; }
  /// Of their classifier.
  std::uint64_t serial() const { return serial_; }

 private:
  FlowRuleTable& store_;
  PathListCompiler& path_lists_;
  Publisher& publisher_;
  GuardedTable table_;
  std::vector<FlowRule> rules_;
  std::uint64_t serial_ = 0;
};

}  // namespace headway
