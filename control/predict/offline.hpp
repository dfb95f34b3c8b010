// A file's policies and services, compiled without a daemon: for `timeline` and for replay.
//
// What Linux would say about a port cannot be known, so it is assumed. Such a port is up, an
// interface has the largest MTU, every next hop and every probe is answered, and a default route
// leaves by the first core port.
#pragma once

#include "compile/compiler.hpp"
#include "config/config.hpp"

namespace headway {

class OfflineHeadend {
 public:
  OfflineHeadend(const Config& config, Publisher& publisher);

  /// Brings the tables up to date. The time may step either way.
  void advance_to(Instant now);

  const Compiler& compiler() const { return compiler_; }
  /// Text for the operator: what has been assumed, and where the packets went.
  std::string summary(const Statistics& statistics) const;

 private:
  void assume_routes(const Config& config);

  std::vector<PortSettings> settings_;
  std::vector<PortInfo> ports_;
  Model model_;
  Compiler compiler_;
  /// The name of the port that has been given the default route, if any has.
  std::optional<std::string> assumed_gateway_;
};

}  // namespace headway
