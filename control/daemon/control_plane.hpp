// The control thread's parts, wired together: sources write the model, and the compiler follows it.
#pragma once

#include <vector>

#include "api/rpc.hpp"
#include "bgp/importer.hpp"
#include "compile/compiler.hpp"
#include "daemon/listeners.hpp"
#include "headway/statistics.hpp"
#include "kernel/mirror.hpp"

namespace headway {

class ControlPlane : private bgp::PeerObserver {
 public:
  /// The tables hold all of the configuration and of Linux's routes on return.
  ControlPlane(EventLoop& loop, const Clock& clock, const Config& config,
               const std::vector<PortInfo>& ports, Publisher& publisher,
               const Statistics& statistics);

  /// Starts BGP and the control socket.
  void serve(Listeners& listeners);
  /// Says goodbye to the peers.
  void stop() { speaker_.stop(); }

 private:
  void wake();
  void compile(std::size_t budget);
  void tick();
  Instant now() const { return clock_.now().wall; }

  void on_up(bgp::Session& /*session*/) override {}
  void on_update(const bgp::Session& session, bgp::Update update) override;
  void on_down(const bgp::Session& session) override;

  EventLoop& loop_;
  const Clock& clock_;
  bool compile_posted_ = false;
  Model model_;
  Mirror mirror_;
  Compiler compiler_;
  bgp::Importer importer_;
  bgp::Speaker speaker_;
  RpcDispatcher methods_;
  Timer ticker_;
};

}  // namespace headway
