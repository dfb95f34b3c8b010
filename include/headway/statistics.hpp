// What the data plane counts, and the names under which operators see it.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <string_view>
#include <unordered_map>

#include "headway/plan.hpp"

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
};

/// Things worth knowing about packets that were forwarded all the same.
enum class Event : std::uint8_t {
  kEncapsulated,
  kRoutedPlainly,
  kToLinux,
  kFromLinux,
  kPolicyFallback,
  kServiceSidAlone,
  kServiceFallback,
  kOutsideTimeline,
  kFlowTableFull,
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
    {Drop::kNeighborUnresolved, "neighbor_unresolved", "the next hop's MAC address is not known"},
    {Drop::kMtuExceeded, "mtu_exceeded", "with its outer headers, larger than the link's MTU"},
    {Drop::kNoLinuxSide, "no_linux_side", "only Linux could handle it, and the port has no TAP"},
    {Drop::kTxQueueFull, "tx_queue_full", "the outgoing port did not take it"},
});

inline constexpr auto kEvents = std::to_array<CounterName<Event>>({
    {Event::kEncapsulated, "encapsulated", "pushed into a segment list"},
    {Event::kRoutedPlainly, "routed_plainly", "forwarded by a plain route"},
    {Event::kToLinux, "to_linux", "handed to a port's TAP"},
    {Event::kFromLinux, "from_linux", "taken from a port's TAP"},
    {Event::kPolicyFallback, "policy_fallback", "steered into a policy with no valid path"},
    {Event::kServiceSidAlone, "service_sid_alone", "sent straight to its service SID"},
    {Event::kServiceFallback, "service_fallback", "addressed to a service with no live instance"},
    {Event::kOutsideTimeline, "outside_timeline", "path chosen outside the precomputed stretch"},
    {Event::kFlowTableFull, "flow_table_full", "placed by hash alone, for want of a flow entry"},
});

constexpr bool is_indexed_by_id(const auto& names) {
  for (std::size_t i = 0; i < names.size(); ++i) {
    if (static_cast<std::size_t>(names[i].id) != i) return false;
  }
  return true;
}
static_assert(is_indexed_by_id(kDrops) && kDrops.back().id == Drop::kTxQueueFull);
static_assert(is_indexed_by_id(kEvents) && kEvents.back().id == Event::kFlowTableFull);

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
};

/// A count of the workers' live flows, by the tag of their instance.
struct FlowCensus {
  std::uint32_t steady_time = 0;
  /// How many entries have been looked at.
  std::size_t progress = 0;
  std::unordered_map<std::uint32_t, std::uint64_t> flows;
};

/// Counters summed over the workers. Only the control thread reads them.
class Statistics {
 public:
  virtual ~Statistics() = default;

  virtual std::uint64_t drops(Drop reason) const = 0;
  virtual std::uint64_t events(Event event) const = 0;
  virtual PortTotals port(PortIndex port) const = 0;
  /// What a policy or an instance has carried since its slot was reserved.
  virtual Traffic traffic(SlotKind kind, Slot slot) const = 0;
  /// Takes the census a little further. Returns false if it was complete.
  virtual bool count_flows(FlowCensus& census) const = 0;
};

}  // namespace headway
