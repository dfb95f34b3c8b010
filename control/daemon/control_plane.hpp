// The control thread's parts, wired together: sources write the model, and the compiler follows it.
#pragma once

#include <vector>

#include "api/events.hpp"
#include "compile/path_mtus.hpp"
#include "daemon/bgp_receiver.hpp"
#include "daemon/claims.hpp"
#include "daemon/metric_editor.hpp"
#include "daemon/policy_editor.hpp"
#include "daemon/reloader.hpp"
#include "daemon/worker_watch.hpp"
#include "headway/inspector.hpp"
#include "headway/notices.hpp"
#include "kernel/clock_watch.hpp"
#include "kernel/mirror.hpp"
#include "monitor/exporter.hpp"

namespace headway {

/// What the control thread has of the data plane.
struct DataplaneHandles {
  std::vector<PortInfo> ports;
  Publisher& publisher;
  const Statistics& statistics;
  Notices& notices;
  Inspector& inspector;
  Upkeep& upkeep;
};

class ControlPlane {
 public:
  /// On return, the tables hold all of the configuration, the stored state and Linux's routes. A
  /// reload reads `config_path` again, and replaces `config`.
  ControlPlane(EventLoop& loop, const Clock& clock, const std::string& config_path, Config& config,
               Claims& claims, const DataplaneHandles& dataplane);

  /// Starts BGP, the control socket, the Prometheus endpoint and the writing of state.
  void serve();
  /// It tells of a failure by the log and an alarm.
  void reload() {
    reloader_.reload(false, [](const auto&) {});
  }
  /// Says goodbye to the peers.
  void stop() { bgp_.speaker().stop(); }

 private:
  void restore();
  void add_commands();
  Expected<> check_reload(const Config& wanted) const;
  Expected<> apply_reload(const Config& wanted, const Difference& difference);
  void attend_to(const Notice& notice);
  void wake();
  void commit(JsonText result, const RpcDispatcher::Respond& respond);
  void work(Slice slice);
  void tick();
  Instant now() const { return clock_.now().wall; }

  EventLoop& loop_;
  const Clock& clock_;
  Claims& claims_;
  bool work_posted_ = false;
  std::vector<Callback> awaiting_compiler_;
  Model model_;
  Mirror mirror_;
  Compiler compiler_;
  PathMtus path_mtus_;
  BgpReceiver bgp_;
  Scene scene_;
  Events events_;
  PolicyEditor policy_editor_;
  MetricEditor metric_editor_;
  Reloader reloader_;
  ClockWatch clock_watch_;
  WorkerWatch worker_watch_;
  RpcDispatcher methods_;
  std::optional<Exporter> exporter_;
  Timer ticker_;
  ReadWatcher notices_;
};

}  // namespace headway
