// The real compiler, tables and pipeline, without ports or threads, and with the time as an
// argument.
#pragma once

#include <deque>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "compile/compiler.hpp"
#include "config/config.hpp"
#include "pipeline/pipeline.hpp"
#include "support/packets.hpp"

namespace headway::test {

/// 2027-01-04T08:00:00Z
inline constexpr Instant kMonday = 1'799'049'600;

/// Ports 0, 1 and 2 are acc, north and south. SIDs in fc00:0:1::/48 go north and those in
/// fc00:0:2::/48 go south, to the MAC addresses 02:00:00:00:21:02 and 02:00:00:00:22:02.
extern const std::string_view kBaseConfig;

Candidate make_candidate(std::uint32_t discriminator, CandidatePath path);

struct Outcome {
  /// Absent if the packet was dropped, or is for Linux.
  std::optional<PortIndex> port;
  bool to_linux = false;
  Bytes frame;

  /// In travel order, with spaces between; empty for a frame without an SRH.
  std::string segments() const;
};

class Rig {
 public:
  /// `extra` follows kBaseConfig.
  explicit Rig(std::string_view extra = "", Instant now = kMonday);

  /// Publishes what has changed in the model.
  void compile(Instant now = kMonday);

  Outcome send(const Bytes& frame, Instant now = kMonday);
  Outcome send(const Flow& flow, Instant now = kMonday) { return send(make_frame(flow), now); }
  /// One burst.
  std::vector<Outcome> send_all(const std::vector<Bytes>& frames, Instant now = kMonday);

  Config config;
  Reclaimer reclaimer{1};
  Counters counters;
  Tables tables{reclaimer, counters};
  Model model;
  Compiler compiler;
  /// One for each of `dataplane.workers`, and the one that send() uses.
  std::deque<Pipeline> pipelines;
  std::size_t worker = 0;
};

}  // namespace headway::test
