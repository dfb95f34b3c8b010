// Carries out a burst's verdicts: it sends, hands to Linux, and frees.
#pragma once

#include <span>

#include "packet/burst.hpp"
#include "ports/port.hpp"
#include "stats/counters.hpp"
#include "trace/trace_sessions.hpp"

namespace headway {

class Transmitter {
 public:
  /// `tun` may be null.
  Transmitter(std::uint16_t worker, std::span<const Port> ports, const Tun* tun,
              const TraceSessions& sessions, WorkerCounters& counters)
      : worker_(worker), ports_(ports), tun_(tun), sessions_(sessions), counters_(counters) {}

  void dispatch(const Burst& burst);

  /// Sends untagged frames. It takes all of them, and counts those that it cannot send. Returns how
  /// many have left.
  std::size_t transmit(PortIndex port, std::span<rte_mbuf*> frames);

 private:
  void transmit(PortIndex port, const Burst& burst, IndexSet packets);
  /// Returns the packets that it has taken.
  IndexSet hand_to_linux(const Burst& burst);

  /// Frees and counts the frames that `output` refuses. Returns how many it took.
  template <class Output>
  std::size_t send(const Output& output, std::span<rte_mbuf*> frames);

  std::uint16_t worker_;
  std::span<const Port> ports_;
  const Tun* tun_;
  const TraceSessions& sessions_;
  WorkerCounters& counters_;
};

}  // namespace headway
