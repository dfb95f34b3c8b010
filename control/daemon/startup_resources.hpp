#pragma once

#include <vector>

#include "api/rpc/control_socket.hpp"
#include "bgp/session/speaker.hpp"
#include "config/config.hpp"
#include "store/state_store.hpp"

namespace headway {

/// The daemon's exclusive resources: its sockets, bound but not yet listening, and its state file.
/// They are claimed before any port is touched, so a second daemon fails without doing harm.
struct StartupResources {
  StartupResources(EventLoop& loop, const Clock& clock, const Config& config)
      : control(loop, config.control_socket, config.control_group),
        bgp(bgp::Speaker::bind(loop, config.bgp)),
        alarms(clock),
        state(loop, config.state_dir, alarms) {
    if (config.prometheus.listen) prometheus.emplace(loop, *config.prometheus.listen);
  }

  ControlSocket control;
  std::vector<Listener> bgp;
  std::optional<Listener> prometheus;
  Alarms alarms;
  StateStore state;
};

}  // namespace headway
