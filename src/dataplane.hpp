#pragma once

#include <memory>
#include <vector>

#include "headway/dataplane/health.hpp"
#include "headway/dataplane/inspector.hpp"
#include "headway/dataplane/publisher.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/dataplane/statistics.hpp"
#include "headway/dataplane/worker_requests.hpp"
#include "headway/time.hpp"
#include "ports/warn.hpp"

namespace headway {

/// The ports, the tables and the workers. There is at most one in a process.
class Dataplane {
 public:
  /// Opens the ports, once all of them have passed their checks. Throws on failure.
  Dataplane(DataplaneSettings settings, const Clock& clock, const Warn& warn);
  ~Dataplane();

  Instructions instructions() const;
  std::vector<PortInfo> ports() const;
  Publisher& publisher();
  const Statistics& statistics() const;
  WorkerRequests& requests();
  Inspector& inspector();
  DataplaneHealth& health();

  /// Tells Linux of changes in the links of DPDK's devices, and keeps the TUN. Call it often.
  void follow_links();

  /// Starts the workers. They run until the data plane is destroyed.
  void start();

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace headway
