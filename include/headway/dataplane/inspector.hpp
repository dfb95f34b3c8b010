// How the control thread looks at what the workers do, and would do.
#pragma once

#include <memory>

#include "headway/dataplane/packet_trace.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/time.hpp"

namespace headway {

/// Without the tag of its port's VLAN.
struct CapturedFrame {
  Instant time;
  PortIndex port = 0;
  bool is_outgoing = false;
  std::uint32_t length = 0;
  /// The frame, or as much of it as fits.
  std::array<std::uint8_t, sizeof(EthernetHeader) + kVlanTagSize + kJumboMtu> octets;
};

struct TraceRequest {
  /// A tunnel's packet matches if the one inside it does, too.
  PacketFilter filter;
  std::optional<PortIndex> port;
  std::uint64_t count = 0;
  /// For a capture.
  std::optional<bool> is_outgoing;
};

/// A running trace or capture. The workers report to it until it is destroyed.
template <class Record>
class TraceSession {
 public:
  virtual ~TraceSession() = default;

  /// Takes out the oldest record. Returns false if none is waiting.
  virtual bool take(Record& record) = 0;
  /// The packets that matched while there was no room for them.
  virtual std::uint64_t missed() const = 0;
};

class Inspector {
 public:
  /// The limit for traces and captures together.
  static constexpr std::size_t kMaxSessions = 4;

  virtual ~Inspector() = default;

  /// Sends a made-up packet through the workers' tables, and leaves no mark on them. For
  /// another time than now, the packet starts a new flow, and open probes count as answered.
  virtual PacketTrace explain(const PacketKey& packet, PortIndex port, Now now,
                              bool as_new_flow) = 0;

  /// trace() and capture() return null if too many sessions are running.
  virtual std::shared_ptr<TraceSession<PacketTrace>> trace(const TraceRequest& request) = 0;
  virtual std::shared_ptr<TraceSession<CapturedFrame>> capture(const TraceRequest& request) = 0;
};

}  // namespace headway
