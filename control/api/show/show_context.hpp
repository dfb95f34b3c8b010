#pragma once

#include "bgp/rib/importer.hpp"
#include "bgp/session/speaker.hpp"
#include "compile/compiler.hpp"
#include "config/config.hpp"
#include "headway/dataplane/health.hpp"
#include "headway/dataplane/statistics.hpp"
#include "store/state_store.hpp"

namespace headway {

/// All that there is to show of a running daemon.
struct ShowContext {
  const Clock& clock;
  const Config& config;
  std::vector<PortInfo> ports;
  const Model& model;
  const Compiler& compiler;
  const Statistics& statistics;
  const bgp::Speaker& speaker;
  const bgp::Rib& rib;
  const bgp::Importer& importer;
  const Alarms& alarms;
  const StateStore& state;
  const DataplaneHealth& health;
};

}  // namespace headway
