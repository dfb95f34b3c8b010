// A packet trace: what the stages did with one packet, for `trace` and `explain`. It names
// classifiers and timelines by their serials. src/trace/ records it.
#pragma once

#include <bitset>
#include <variant>

#include "headway/dataplane/statistics.hpp"
#include "headway/fib/selection.hpp"
#include "headway/net/packet_key.hpp"

namespace headway {

struct PacketTrace {
  struct Matched {
    TableId table = kDefaultTable;
    TableKind kind = TableKind::kLocal;
    Prefix prefix;
    FibResult result;
  };
  struct RuleMatched {
    std::uint64_t classifier = 0;
    std::size_t position = 0;
  };
  struct Placed {
    /// The tags of the service, and of the instance or 0.
    std::uint32_t service = 0;
    std::uint32_t instance = 0;
    bool is_known_flow = false;
  };
  struct PolicyChoice {
    Slot policy = 0;
    std::uint64_t timeline = 0;
    /// The rank of the active path, if there is one.
    std::optional<std::size_t> path;
    std::size_t list = 0;
    Doubts doubts;
  };
  using Step = std::variant<std::monostate, Matched, RuleMatched, Placed, PolicyChoice>;

  struct Egress {
    /// The SIDs in travel order. Plain routing has none.
    std::array<Ipv6Address, kMaxSegments + 1> segments{};
    std::size_t segment_count = 0;
    std::uint16_t overhead = 0;
    Slot next_hops = 0;
    /// The adjacency taken. Its MTU is 0 if no next hop is resolved.
    Adjacency next_hop;
  };

  enum class End : std::uint8_t {
    kSent,
    kToLinux,
    kHeld,
    kAnswered,
    kDropped,
    kReassembling,
    kProbeReply
  };

  /// A very long trace keeps its first steps and its last.
  void add(const Step& step) {
    step_count = std::min(step_count + 1, steps.size());
    steps[step_count - 1] = step;
  }

  Instant time;
  PortIndex port = 0;
  /// Absent for a frame that holds no IP packet.
  std::optional<PacketKey> packet;
  std::array<Step, 24> steps;
  std::size_t step_count = 0;
  std::optional<Egress> egress;
  End end = End::kDropped;
  std::optional<Drop> drop;
  std::bitset<kEvents.size()> events;
};

}  // namespace headway
