// What the workers ask of the control thread.
#pragma once

#include <cstdint>
#include <functional>

#include "headway/fib/path_mtu.hpp"

namespace headway {

struct WorkerRequest {
  enum class Kind : std::uint8_t {
    kResolve,  ///< Packets are waiting for the host `address` on `port`.
    kPathMtu,  ///< The tunnel that carries packets for `address` takes outer packets up to `mtu`.
    kProbe,    ///< The probes in the slot `probe` have come to another verdict.
  };

  Kind kind = Kind::kResolve;
  IpAddress address;
  PortIndex port = 0;
  PathMtu mtu;
  /// Whether the packet would have been fragmented to fit, had the MTU been known.
  bool was_avoidable = false;
  /// The routing table of `address`.
  TableId table = kDefaultTable;
  Slot probe = 0;
};

/// A request may be lost. The next packet that needs it sends another.
class WorkerRequests {
 public:
  virtual ~WorkerRequests() = default;

  /// The descriptor is readable while requests wait.
  virtual int descriptor() const = 0;
  virtual void take_all(const std::function<void(const WorkerRequest&)>& visit) = 0;
};

}  // namespace headway
