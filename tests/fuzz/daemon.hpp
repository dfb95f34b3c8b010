// The real control plane, sockets and state file on a rig's tables, all on the calling thread.
#pragma once

#include "daemon/control_plane.hpp"
#include "ports/descriptor.hpp"
#include "support/rig.hpp"
#include "target.hpp"
#include "trace/trace_sessions.hpp"

namespace headway::test {

/// A temporary folder.
class Scratch {
 public:
  Scratch();
  Scratch(const Scratch&) = delete;
  Scratch& operator=(const Scratch&) = delete;
  ~Scratch();

  std::filesystem::path operator/(const char* name) const { return path_ / name; }

 private:
  std::filesystem::path path_;
};

class FuzzedDaemon : private Clock, private Inspector, private DataplaneHealth {
 public:
  /// There is one at a time. Throws if the state file cannot be used.
  FuzzedDaemon();

  /// Deletes the state that the last one left, and returns where the next looks for its own.
  static std::filesystem::path clear_state();

  /// One that serves some hundred inputs, because making it costs more than most of them.
  static FuzzedDaemon& shared();

  /// The internal peer is ::1, and the external one, which has every tolerance, 127.0.0.1.
  static Descriptor call_as_peer(bool is_external);
  /// Runs the loop until what has arrived is published.
  void settle();
  /// Sends lines to the control socket, and requires that each reply is JSON.
  void ask(std::string_view requests);

  /// These two use whatever the tables hold.
  void forward_some();
  void show_all();

 private:
  struct Ground;
  static Ground& ground();

  Now now() const override { return {kMonday, SteadyTime(1s)}; }
  PacketTrace explain(const PacketKey& packet, PortIndex port, Now when, bool as_new_flow) override;
  std::shared_ptr<TraceSession<PacketTrace>> trace(const TraceRequest& request) override {
    return sessions_->trace(request);
  }
  std::shared_ptr<TraceSession<CapturedFrame>> capture(const TraceRequest& request) override {
    return sessions_->capture(request);
  }
  std::vector<std::uint64_t> rounds() const override { return {}; }
  Usage usage() const override { return {}; }
  int reopen(PortIndex /*port*/) override { throw std::logic_error("no port has a Linux side"); }

  EventLoop loop_;
  DataplaneRig& rig_;
  std::shared_ptr<TraceSessions> sessions_;
  StartupResources resources_;
  ControlPlane control_;
};

}  // namespace headway::test
