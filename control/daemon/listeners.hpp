#pragma once

#include <vector>

#include "api/control_socket.hpp"
#include "bgp/speaker.hpp"
#include "config/config.hpp"

namespace headway {

/// The daemon's sockets, bound but not yet taking connections. Binding comes before any port is
/// touched, so a second daemon or a taken address does no harm.
struct Listeners {
  Listeners(EventLoop& loop, const Config& config)
      : control(loop, config.headend.control_socket), bgp(bgp::Speaker::bind(loop, config.bgp)) {}

  ControlSocket control;
  std::vector<Listener> bgp;
};

}  // namespace headway
