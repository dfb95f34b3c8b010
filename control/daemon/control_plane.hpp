// The control thread's parts, wired together: sources write the model, and the compiler follows it.
#pragma once

#include <vector>

#include "api/edit/metric_editor.hpp"
#include "api/edit/policy_editor.hpp"
#include "api/prometheus/exporter.hpp"
#include "api/show/event_stream.hpp"
#include "compile/fib/path_mtus.hpp"
#include "daemon/bgp_receiver.hpp"
#include "daemon/gateway_monitor.hpp"
#include "daemon/probe_monitor.hpp"
#include "daemon/reloader.hpp"
#include "daemon/startup_resources.hpp"
#include "daemon/worker_monitor.hpp"
#include "headway/dataplane/inspector.hpp"
#include "headway/dataplane/worker_requests.hpp"
#include "kernel/clock_monitor.hpp"
#include "kernel/mirror.hpp"

namespace headway {

/// The control thread's interfaces to the data plane.
struct DataplaneHandles {
  std::vector<PortInfo> ports;
  Publisher& publisher;
  const Statistics& statistics;
  WorkerRequests& requests;
  Inspector& inspector;
  DataplaneHealth& health;
};

class ControlPlane {
 public:
  /// On return, the FIB holds all of the configuration, the stored state and Linux's routes. A
  /// reload reads `config_path` again, and replaces `config`.
  ControlPlane(EventLoop& loop, const Clock& clock, const std::string& config_path, Config& config,
               StartupResources& resources, const DataplaneHandles& dataplane);

  /// Starts BGP, the control socket, the Prometheus endpoint and the writing of state.
  void serve();
  /// For SIGHUP. A failure goes to the log and raises an alarm.
  void reload() { reloader_.reload(); }
  /// Closes the BGP sessions.
  void stop() { bgp_.speaker().stop(); }

 private:
  void restore();
  void add_commands();
  Expected<> check_reload(const Config& wanted) const;
  Expected<> apply_reload(const Config& wanted, const Difference& difference);
  void handle_worker_request(const WorkerRequest& request);
  void wake();
  void commit(JsonText result, const RpcDispatcher::Respond& respond);
  void work(Slice slice);
  void tick();
  Instant now() const { return clock_.now().wall; }

  EventLoop& loop_;
  const Clock& clock_;
  StartupResources& resources_;
  bool work_posted_ = false;
  std::vector<Callback> awaiting_compiler_;
  Model model_;
  Mirror mirror_;
  Compiler compiler_;
  PathMtus path_mtus_;
  BgpReceiver bgp_;
  ShowContext context_;
  EventStream events_;
  PolicyEditor policy_editor_;
  MetricEditor metric_editor_;
  Reloader reloader_;
  ClockMonitor clock_monitor_;
  WorkerMonitor worker_monitor_;
  ProbeMonitor probe_monitor_;
  GatewayMonitor gateway_monitor_;
  RpcDispatcher methods_;
  std::optional<Exporter> exporter_;
  Timer ticker_;
  ReadWatcher requests_;
};

}  // namespace headway
