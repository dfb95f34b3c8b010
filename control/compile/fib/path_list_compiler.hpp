// Keeps one published path list for each distinct steering that is in use. A million routes with
// the same colors, next hop and service SID share one, and a policy's arrival rebuilds only that.
#pragma once

#include <map>
#include <memory>
#include <optional>
#include <vector>

#include "base/dependents.hpp"
#include "cats/service_compiler.hpp"
#include "headway/fib/path_list.hpp"

namespace headway {

struct CompiledPathList {
  std::shared_ptr<const PathList> path_list;
  /// The policy of each entry.
  std::vector<PolicyKey> policies;
  /// The slots that the path list points at.
  std::vector<Lease> leases;

  bool is_unresolved() const {
    return policies.empty() && !path_list->direct && !path_list->next_hops;
  }
};

class PathListCompiler {
 public:
  /// `on_resolution_change` is told when a path list begins or ceases to lead nowhere.
  PathListCompiler(const Headend& headend, PolicyCompiler& policies,
                   const ServiceCompiler& services, AdjacencyCompiler& adjacencies,
                   Publisher& publisher, std::function<void(Slot)> on_resolution_change)
      : headend_(headend),
        policies_(policies),
        services_(services),
        adjacencies_(adjacencies),
        publisher_(publisher),
        on_resolution_change_(std::move(on_resolution_change)) {}

  /// Keeps a path list published until let_go(). Nothing if there is no slot for it.
  std::optional<Slot> hold(const Steering& steering, Instant now);
  void let_go(const Steering& steering);

  // The next three calls only mark path lists for step().
  void policy_came_or_went(const PolicyKey& key);
  void service_came_or_went(const Prefix& service) { by_service_.touch(service); }
  void underlay_changed(const Prefix& prefix) { by_address_.touch_within(prefix); }

  /// Rebuilds a few. Returns false if there was none.
  bool step();

  const CompiledPathList& compiled(Slot slot) const { return entries_.at(slot).compiled; }
  /// How many prefixes have the policy in their path list.
  std::size_t prefixes_steered_into(const PolicyKey& key) const;

 private:
  struct Entry {
    Lease slot;
    /// The entry's key in `slots_`.
    const Steering* steering = nullptr;
    std::size_t holds = 0;
    CompiledPathList compiled;
  };

  /// Calls `visit(index, key)` for everything whose change the path list has to follow.
  template <class Visit>
  void for_each_dependency(const Steering& steering, Visit visit);
  void compile(Entry& entry);
  void count_holds(const Entry& entry, std::ptrdiff_t holds);
  CompiledPathList build(const Steering& steering);
  void add_entries(const RoutePath& path, PathList& path_list, CompiledPathList& compiled) const;

  const Headend& headend_;
  PolicyCompiler& policies_;
  const ServiceCompiler& services_;
  AdjacencyCompiler& adjacencies_;
  Publisher& publisher_;
  std::function<void(Slot)> on_resolution_change_;

  std::map<Steering, Slot> slots_;
  std::map<Slot, Entry> entries_;
  Dependents<PolicyKey, Slot> by_policy_;
  /// The path lists that take any endpoint of a color.
  Dependents<std::uint32_t, Slot> by_color_;
  Dependents<IpAddress, Slot> by_address_;
  Dependents<Prefix, Slot> by_service_;
  std::map<PolicyKey, std::ptrdiff_t> prefixes_by_policy_;
};

}  // namespace headway
