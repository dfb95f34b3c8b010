// What the data plane counts, and the names under which operators see it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "headway/fib/fib.hpp"
#include "headway/net/packet_key.hpp"
#include "headway/time.hpp"

namespace headway {

enum class Drop : std::uint8_t {
  kFrameTruncated,
  kFrameOversized,
  kIpv4BadHeader,
  kIpv4BadLength,
  kIpv4BadChecksum,
  kIpv6BadHeader,
  kIpv6BadLength,
  kBadSource,
  kHopLimitExceeded,
  kPolicyInvalid,
  kServiceUnavailable,
  kNoRoute,
  kDiscardRoute,
  kNeighborUnresolved,
  kMtuExceeded,
  kNoLinuxSide,
  kTxQueueFull,
  kDomainEdge,
  kSrhInvalid,
  kSidPayload,
  kBadDestination,
  kCongestionNotEcn,
  kReassemblyFailed,
  kTunnelError,
  kNoBuffer,
  kProbeLate,
  kProbeRepeated,
  kProbeStray,
  kProbeMalformed,
  kProbeRefused,
};

/// Things worth knowing about packets that were forwarded all the same.
enum class PacketEvent : std::uint8_t {
  kEncapsulated,
  kRoutedPlainly,
  kToLinux,
  kFromLinux,
  kPolicyFallback,
  kServiceSidAlone,
  kServiceFallback,
  kOutsideTimeline,
  kFlowTableFull,
  kDecapsulated,
  kHeld,
  kFragmented,
  kFragmentsMade,
  kFragmentsTaken,
  kReassembled,
  kIcmpSent,
  kIcmpLimited,
  kChecksumFinished,
  kHandoverHeld,
  kHoldQueueFull,
  kHoldExpired,
  kProbesSent,
  kProbeReplies,
  kProbesReflected,
};

template <class Id>
struct CounterName {
  Id id;
  std::string_view name;
  std::string_view meaning;
};

inline constexpr auto kDrops = std::to_array<CounterName<Drop>>({
    {Drop::kFrameTruncated, "frame_truncated", "shorter than its Ethernet and IP headers"},
    {Drop::kFrameOversized, "frame_oversized", "does not fit one packet buffer"},
    {Drop::kIpv4BadHeader, "ipv4_bad_header", "wrong version or header length"},
    {Drop::kIpv4BadLength, "ipv4_bad_length",
     "total length disagrees with the header or the frame"},
    {Drop::kIpv4BadChecksum, "ipv4_bad_checksum", "wrong header checksum"},
    {Drop::kIpv6BadHeader, "ipv6_bad_header", "wrong version"},
    {Drop::kIpv6BadLength, "ipv6_bad_length", "payload length runs past the frame"},
    {Drop::kBadSource, "bad_source", "source is unspecified, loopback, link-local or multicast"},
    {Drop::kHopLimitExceeded, "hop_limit_exceeded", "TTL or hop limit is 1 or 0"},
    {Drop::kPolicyInvalid, "policy_invalid", "no valid path, and the policy drops upon invalid"},
    {Drop::kServiceUnavailable, "service_unavailable",
     "no live instance, and the service drops then"},
    {Drop::kNoRoute, "no_route", "no path in force and no route"},
    {Drop::kDiscardRoute, "discard_route", "blackhole, unreachable or prohibit route"},
    {Drop::kNeighborUnresolved, "neighbor_unresolved",
     "the next hop did not answer, or too many waited"},
    {Drop::kMtuExceeded, "mtu_exceeded", "with its outer headers, larger than the link's MTU"},
    {Drop::kNoLinuxSide, "no_linux_side", "only Linux could handle it, and it has no way there"},
    {Drop::kTxQueueFull, "tx_queue_full", "the outgoing port did not take it"},
    {Drop::kDomainEdge, "domain_edge", "from an access port to a local SID or into sid_blocks"},
    {Drop::kSrhInvalid, "srh_invalid", "extension headers that its SID cannot act on"},
    {Drop::kSidPayload, "sid_payload", "a payload that its last SID does not take"},
    {Drop::kBadDestination, "bad_destination", "the next segment or inner address is not routable"},
    {Drop::kCongestionNotEcn, "congestion_not_ecn", "marked in the tunnel, and not ECN-capable"},
    {Drop::kReassemblyFailed, "reassembly_failed", "fragments missing, overlapping or too large"},
    {Drop::kTunnelError, "tunnel_error", "an ICMPv6 error about one of our outer packets"},
    {Drop::kNoBuffer, "no_buffer", "no packet buffers for its fragments"},
    {Drop::kProbeLate, "probe_late", "a reply to a probe that had been given up"},
    {Drop::kProbeRepeated, "probe_repeated", "a second reply to one probe"},
    {Drop::kProbeStray, "probe_stray", "a reply to no probe of ours"},
    {Drop::kProbeMalformed, "probe_malformed", "a probe or reply with a wrong length or field"},
    {Drop::kProbeRefused, "probe_refused", "a probe that the reflector may not answer"},
});

inline constexpr auto kEvents = std::to_array<CounterName<PacketEvent>>({
    {PacketEvent::kEncapsulated, "encapsulated", "pushed into a segment list"},
    {PacketEvent::kRoutedPlainly, "routed_plainly", "forwarded by a plain route"},
    {PacketEvent::kToLinux, "to_linux", "handed to a port's TAP"},
    {PacketEvent::kFromLinux, "from_linux", "taken from a port's TAP"},
    {PacketEvent::kPolicyFallback, "policy_fallback", "steered into a policy with no valid path"},
    {PacketEvent::kServiceSidAlone, "service_sid_alone", "sent straight to its service SID"},
    {PacketEvent::kServiceFallback, "service_fallback",
     "addressed to a service with no live instance"},
    {PacketEvent::kOutsideTimeline, "outside_timeline",
     "path chosen outside the precomputed stretch"},
    {PacketEvent::kFlowTableFull, "flow_table_full",
     "placed by hash alone, for want of a flow entry"},
    {PacketEvent::kDecapsulated, "decapsulated", "taken out of its tunnel by a local SID"},
    {PacketEvent::kHeld, "held", "waited for its next hop's MAC address"},
    {PacketEvent::kFragmented, "fragmented", "split to fit the MTU"},
    {PacketEvent::kFragmentsMade, "fragments_made", "a part of one that was split"},
    {PacketEvent::kFragmentsTaken, "fragments_taken", "a fragment for a local SID"},
    {PacketEvent::kReassembled, "reassembled", "put together from those"},
    {PacketEvent::kIcmpSent, "icmp_sent", "an ICMP error or echo reply from a worker"},
    {PacketEvent::kIcmpLimited, "icmp_limited", "got no ICMP answer, because of icmp_rate"},
    {PacketEvent::kChecksumFinished, "checksum_finished", "came over a veth with half a checksum"},
    {PacketEvent::kHandoverHeld, "handover_held", "waited in the hold queue"},
    {PacketEvent::kHoldQueueFull, "hold_queue_full", "should have waited, and found no room"},
    {PacketEvent::kHoldExpired, "hold_expired", "waited for all of hold, and no list came clear"},
    {PacketEvent::kProbesSent, "probes_sent", "a probe down a segment list"},
    {PacketEvent::kProbeReplies, "probe_replies", "a reply to one of those"},
    {PacketEvent::kProbesReflected, "probes_reflected", "another node's probe, answered"},
});

constexpr bool is_indexed_by_id(const auto& names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (static_cast<std::size_t>(names[i].id) != i) return false;
  }
  return true;
}
static_assert(is_indexed_by_id(kDrops) && kDrops.back().id == Drop::kProbeRefused);
static_assert(is_indexed_by_id(kEvents) && kEvents.back().id == PacketEvent::kProbesReflected);

/// Packets, and the octets of their IP packets before encapsulation.
struct Traffic {
  std::uint64_t packets = 0;
  std::uint64_t bytes = 0;

  bool operator==(const Traffic&) const = default;
};

/// Packets that a device or its driver lost before a worker saw them, or after taking them.
struct DeviceLosses {
  std::uint64_t missed = 0;
  std::uint64_t send_errors = 0;
};

struct PortTotals {
  std::uint64_t received = 0;
  std::uint64_t sent = 0;
  DeviceLosses lost;
  std::vector<std::uint64_t> received_by_worker;
};

/// A count of the workers' live flows, by the tag of their instance.
struct FlowScan {
  SteadyTime steady_time;
  /// How many entries have been looked at.
  std::size_t progress = 0;
  std::unordered_map<std::uint32_t, std::uint64_t> flows;
};

struct LiveFlow {
  /// The addresses and ports of the flow's first packet.
  PacketKey packet;
  /// The tag of the flow's instance.
  std::uint32_t instance = 0;
  std::size_t worker = 0;
  Duration idles_out_in{};
  bool is_closing = false;
};

/// Counters summed over the workers. Only the control thread reads them.
class Statistics {
 public:
  virtual ~Statistics() = default;

  virtual std::uint64_t drops(Drop reason) const = 0;
  virtual std::uint64_t events(PacketEvent event) const = 0;
  virtual PortTotals port(PortIndex port) const = 0;
  /// What a policy, an instance or a local SID has carried since its slot was reserved, or what a
  /// set of next hops has without encapsulation.
  virtual Traffic traffic(SlotKind kind, Slot slot) const = 0;
  /// Takes the scan a little further. Returns false if it was complete.
  virtual bool count_flows(FlowScan& scan) const = 0;
  /// As count_flows(), but it appends the flows to `flows`.
  virtual bool list_flows(FlowScan& scan, std::vector<LiveFlow>& flows) const = 0;
  /// The time that each worker has spent on packets.
  virtual std::vector<Duration> busy_times() const = 0;
};

}  // namespace headway
