// The control thread's parts, wired together: sources write the model, and the compiler follows it.
#pragma once

#include <vector>

#include "compile/compiler.hpp"
#include "compile/path_mtus.hpp"
#include "daemon/bgp_receiver.hpp"
#include "daemon/claims.hpp"
#include "daemon/metric_editor.hpp"
#include "daemon/policy_editor.hpp"
#include "headway/notices.hpp"
#include "headway/statistics.hpp"
#include "kernel/clock_watch.hpp"
#include "kernel/mirror.hpp"

namespace headway {

class ControlPlane {
 public:
  /// On return, the tables hold all of the configuration, the stored state and Linux's routes.
  ControlPlane(EventLoop& loop, const Clock& clock, const Config& config, Claims& claims,
               const std::vector<PortInfo>& ports, Publisher& publisher,
               const Statistics& statistics, Notices& notices);

  /// Starts BGP, the control socket and the writing of state.
  void serve();
  /// Says goodbye to the peers.
  void stop() { bgp_.speaker().stop(); }

 private:
  void restore();
  void add_views(const Config& config, const std::vector<PortInfo>& ports);
  void add_commands();
  void attend_to(const Notice& notice);
  void wake();
  void commit(JsonText result, const RpcDispatcher::Respond& respond);
  void work(Slice slice);
  void tick();
  Instant now() const { return clock_.now().wall; }

  EventLoop& loop_;
  const Clock& clock_;
  Claims& claims_;
  const Statistics& statistics_;
  bool work_posted_ = false;
  std::vector<Callback> awaiting_compiler_;
  Model model_;
  Mirror mirror_;
  Compiler compiler_;
  PathMtus path_mtus_;
  BgpReceiver bgp_;
  PolicyEditor policy_editor_;
  MetricEditor metric_editor_;
  ClockWatch clock_watch_;
  RpcDispatcher methods_;
  Timer ticker_;
  ReadWatcher notices_;
};

}  // namespace headway
