// Keeps the FIB's per-flow rules, and the table of the destinations for which there are any.
#pragma once

#include <vector>

#include "compile/fib/classifier_builder.hpp"
#include "compile/fib/path_list_compiler.hpp"
#include "compile/publish/guarded_table.hpp"

namespace headway {

class FlowCompiler {
 public:
  FlowCompiler(Vrf& vrf, PathListCompiler& path_lists, Publisher& publisher)
      : vrf_(vrf),
        path_lists_(path_lists),
        publisher_(publisher),
        table_(vrf.table, TableKind::kFlows, vrf.routes, publisher) {}

  /// Publishes all the rules again if any has changed.
  void compile_if_changed(Instant now);
  void route_changed(const Prefix& prefix) { table_.route_changed(prefix); }

  /// The rules in force, in order.
  const std::vector<FlowRule>& rules() const { return rules_; }
  /// The serial of their classifier.
  std::uint64_t serial() const { return serial_; }

 private:
  Vrf& vrf_;
  PathListCompiler& path_lists_;
  Publisher& publisher_;
  GuardedTable table_;
  std::vector<FlowRule> rules_;
  std::uint64_t serial_ = 0;
};

}  // namespace headway
