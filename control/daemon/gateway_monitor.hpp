// Looks after the lists whose gateways do not answer. It raises an alarm while such a list should
// be usable. When its window opens, it has Linux ask again and again: Linux by itself asks once a
// second, which is longer than packets are held.
#pragma once

#include "base/alarms.hpp"
#include "base/event_loop.hpp"
#include "compile/compiler.hpp"
#include "kernel/neighbor_mirror.hpp"

namespace headway {

class GatewayMonitor {
 public:
  GatewayMonitor(EventLoop& loop, const Clock& clock, const Compiler& compiler,
                 NeighborMirror& neighbors, Alarms& alarms)
      : clock_(clock), compiler_(compiler), neighbors_(neighbors), alarms_(alarms), timer_(loop) {}

  /// Call once a second.
  void check();
  void policy_changed(const PolicyKey& key);

 private:
  struct Findings {
    std::set<Neighbor> to_ask;
    Instant next_opening = kNever;
    std::string first_silent;
    std::size_t silent = 0;
  };

  void inspect(const PolicyKey& key, const CompiledPolicy& policy, Instant now,
               Findings& findings) const;

  const Clock& clock_;
  const Compiler& compiler_;
  NeighborMirror& neighbors_;
  Alarms& alarms_;
  Timer timer_;
  bool is_check_near_ = false;
};

}  // namespace headway
