// Follows what the prober finds. The workers act on its verdicts by themselves; this reports them,
// raises the alarms, and has a policy rebuilt when a measured delay has drifted.
#pragma once

#include <functional>
#include <map>
#include <set>

#include "base/alarms.hpp"
#include "compile/policy/probe_compiler.hpp"
#include "model/policy_rib.hpp"

namespace headway {

class ProbeMonitor {
 public:
  using Observer = std::function<void(const ProbeCompiler::Entry&, ProbeState)>;

  ProbeMonitor(const ProbeCompiler& probes, PolicyRib& policies, Alarms& alarms, Observer observer)
      : probes_(probes), policies_(policies), alarms_(alarms), observer_(std::move(observer)) {}

  /// For a slot that the prober has named.
  void check(Slot slot, Instant now);
  /// Call once a second, since the prober's word may be lost.
  void check_all(Instant now);

 private:
  struct Seen {
    std::uint64_t serial = 0;
    ProbeState state = ProbeState::kIdle;
  };

  void follow(Slot slot, const ProbeCompiler::Entry& entry, Instant now);
  void report_dead();

  const ProbeCompiler& probes_;
  PolicyRib& policies_;
  Alarms& alarms_;
  Observer observer_;
  /// By slot.
  std::vector<Seen> seen_;
  std::set<Slot> dead_;
};

}  // namespace headway
