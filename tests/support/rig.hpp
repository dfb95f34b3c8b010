// The real compiler, FIB and pipeline, without ports or threads, and with the time as an
// argument.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <tuple>
#include <vector>

#include "compile/compiler.hpp"
#include "config/config.hpp"
#include "stages/pipeline.hpp"
#include "stages/totals.hpp"
#include "support/packets.hpp"

namespace headway::test {

/// 2027-01-04T08:00:00Z
inline constexpr Instant kMonday = from_unix_time(1'799'049'600);

/// Both clocks at an instant. The steady clock runs with the wall clock.
constexpr Now now_at(Instant time) {
  return {time, SteadyTime(time.time_since_epoch() % 1'000'000'000s)};
}

/// Ports 0, 1 and 2 are acc, and the core ports north and south. SIDs in fc00:0:1::/48 go north and
/// those in fc00:0:2::/48 go south, to the MAC addresses 02:00:00:00:21:02 and 02:00:00:00:22:02.
extern const std::string_view kBaseConfig;

/// Steers 2001:db8:9::/48 and 198.51.100.0/24 into a policy that `paths` completes.
std::string steered(std::string_view paths);
inline Flow ipv6_flow() { return {address("2001:db8:9::1")}; }
inline Flow ipv4_flow() { return {address("198.51.100.1")}; }

/// `extra` follows kBaseConfig, and `headend` goes into its [headend].
Config rig_config(std::string_view extra, std::string_view headend = "");

Candidate make_candidate(std::uint32_t discriminator, CandidatePath path);

struct Outcome {
  /// Absent if the packet was dropped, or is for Linux.
  std::optional<PortIndex> port;
  /// The port of the ICMP message that leaves in its place.
  std::optional<PortIndex> answer;
  bool to_linux = false;
  bool is_held = false;
  /// If it was fragmented, the first fragment.
  Bytes frame;
  /// All of them.
  std::vector<Bytes> fragments;

  /// In travel order, with spaces between; empty for a frame without an SRH.
  std::string segments() const;
  std::uint32_t label() const;
  /// The type and code of an ICMP message that leaves, such as "3/0"; or else empty.
  std::string icmp() const;
  /// What an error about the MTU gives, or 0.
  std::size_t reported_mtu() const;
  /// What two pipelines must agree on. The octets of a packet that does not leave are no part of
  /// it.
  auto fate() const {
    return std::tuple(port, answer, to_linux, is_held,
                      port || answer || to_linux ? fragments : std::vector<Bytes>());
  }
};

/// The data plane's half, for tests that bring a control plane of their own.
class DataplaneRig {
 public:
  explicit DataplaneRig(Config initial);

  Outcome send(const Bytes& frame, Instant now = kMonday);
  Outcome send(const Flow& flow, Instant now = kMonday) { return send(make_frame(flow), now); }
  /// One burst.
  std::vector<Outcome> send_all(const std::vector<Bytes>& frames, Instant now = kMonday);

  PacketTrace trace(const Flow& flow, Instant now = kMonday);

  /// What has waited and leaves, or is dropped, at that time.
  std::vector<Outcome> resume(Instant now = kMonday);
  /// How many packet buffers are out of their pool.
  static unsigned buffers_in_use();
  static rte_mempool& pool();
  std::uint64_t total_drops() const;
  std::vector<PortInfo> ports() const;

  Config config;
  Rcu rcu;
  WorkerStates states;
  Totals counters{states, [](PortIndex) { return DeviceLosses{}; }};
  RequestQueues requests;
  Fib fib{rcu, counters};
  /// One for each of `dataplane.workers`, and the one that send() uses.
  std::deque<Pipeline> pipelines;
  std::size_t worker = 0;
  /// Where the packets come in, and what the NIC says of them.
  PortIndex in_port = 0;
  std::uint64_t offload_flags = 0;

 private:
  Burst burst_of(const std::vector<Bytes>& frames, Instant now) const;
};

class Rig : public DataplaneRig {
 public:
  /// With the rig_config() of `extra` and `headend`.
  explicit Rig(std::string_view extra = "", Instant now = kMonday, std::string_view headend = "");

  /// Publishes what has changed in the model.
  void compile(Instant now = kMonday);

  Model model;
  Compiler compiler;
};

}  // namespace headway::test
