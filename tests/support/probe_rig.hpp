// A rig with a prober, and paths that answer its probes after a delay, or do not.
#pragma once

#include <functional>
#include <map>

#include "stages/probe/prober.hpp"
#include "support/rig.hpp"

namespace headway::test {

/// The frame of a probe's inner packet, as the last SID would forward it.
Bytes decapsulated(const Bytes& probe);
/// An IPv6 frame with a UDP datagram and a right checksum.
Bytes udp_frame(std::string_view from, std::uint16_t source_port, std::string_view to,
                std::uint16_t port, const Bytes& payload);
/// Recomputes the checksum of such a frame.
void fix_udp_checksum(Bytes& frame);

class ProbeRig : public Rig {
 public:
  /// Makes the replies to a probe.
  using FarEnd = std::function<std::vector<Bytes>(const Bytes& probe)>;

  struct Link {
    Duration round_trip = 1ms;
    bool is_up = true;
    /// Whether the port takes probes.
    bool is_sending = true;
    std::size_t probes = 0;
  };

  explicit ProbeRig(std::string_view extra);

  /// Lets time pass. The first worker reads its ports and probes, and the others read theirs unless
  /// they are `stalled`.
  void run(Duration length);
  /// Lets time pass until the condition holds, and returns how long that took, or kForever.
  Duration run_until(const std::function<bool()>& holds, Duration limit = 10s);
  /// Hands a frame to the first worker, from the north port.
  Outcome receive(const Bytes& frame);

  /// The record of the only probed list that leaves by this port.
  const ProbeRecord& record(PortIndex port) const;
  ProbeState state(PortIndex port) const { return record(port).state_at(time); }

  Instant time = kMonday;
  /// By port.
  std::array<Link, 3> links{};
  FarEnd far_end = [](const Bytes& probe) { return std::vector<Bytes>{decapsulated(probe)}; };
  Bytes last_probe;
  /// Which worker gets the replies. While it is stalled, they wait.
  std::size_t replies_to = 0;
  bool stalled = false;

 private:
  struct RigClock : Clock {
    explicit RigClock(const Instant& shown) : time(shown) {}
    Now now() const override { return now_at(time); }

    const Instant& time;
  };

  std::size_t transmit(PortIndex port, std::span<rte_mbuf*> frames);
  void step();

  std::multimap<Instant, Bytes> in_flight_;
  RigClock clock_{time};
  Prober prober_;
};

}  // namespace headway::test
