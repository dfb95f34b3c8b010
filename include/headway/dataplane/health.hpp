#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

#include "headway/fib/fib.hpp"

namespace headway {

struct Usage {
  std::size_t buffers = 0;
  /// In the ports' rings, or with a worker.
  std::size_t buffers_in_use = 0;
  /// Objects of the FIB that have been replaced, and wait for a grace period.
  std::size_t retired = 0;
};

/// How the control thread looks after the data plane.
class DataplaneHealth {
 public:
  virtual ~DataplaneHealth() = default;

  /// How often each worker has polled its ports. The count grows whether or not there are packets.
  virtual std::vector<std::uint64_t> rounds() const = 0;
  virtual Usage usage() const = 0;

  /// For a port whose Linux side has been deleted. Returns the index of the new one, or throws why
  /// there is none yet.
  virtual int reopen(PortIndex port) = 0;
};

}  // namespace headway
