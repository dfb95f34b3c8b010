#pragma once

#include <functional>
#include <memory>

#include "headway/dataplane/publisher.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/dataplane/statistics.hpp"
#include "headway/time.hpp"
#include "replay/capture_file.hpp"

namespace headway {

/// One worker's pipeline between two capture files, with their timestamps for its clock. It opens
/// no port, and needs no privilege.
class Replay {
 public:
  explicit Replay(DataplaneSettings settings);
  ~Replay();

  Publisher& publisher();
  const Statistics& statistics() const;

  /// The frames arrive at `port`, or by their tags at its VLANs. `on_time` is called before the
  /// first packet of each second.
  void run(CaptureReader& input, PortIndex port, CaptureWriter& output,
           const std::function<void(Instant)>& on_time);

 private:
  struct State;
  std::unique_ptr<State> state_;
};

}  // namespace headway
