#include "pipeline/affinity.hpp"

namespace headway {
namespace {

constexpr std::uint32_t kTcpIdleSeconds = 600;
constexpr std::uint32_t kOtherIdleSeconds = 60;

// RFC 9293, 3.1
constexpr std::size_t kTcpFlagsOffset = 13;
constexpr std::uint8_t kFin = 0x01;
constexpr std::uint8_t kSyn = 0x02;
constexpr std::uint8_t kRst = 0x04;

std::uint8_t tcp_flags(const Packet& packet) {
  const std::size_t offset = packet.transport_offset + kTcpFlagsOffset;
  const bool present =
      packet.protocol == kProtocolTcp && packet.transport_offset != 0 && offset < packet.length;
  return present ? packet.ip[offset] : 0;
}

Placement live_placement(const Instance* instance, Instant time) {
  const Offer* offer = instance != nullptr ? instance->live_offer(time) : nullptr;
  return offer != nullptr ? Placement{instance, offer} : Placement{};
}

}  // namespace

Placement place_packet(const Service& service, const Packet& packet, Now now, FlowTable& flows) {
  const std::uint8_t flags = tcp_flags(packet);
  FlowTable::Flow* flow = flows.find(packet.hash.bits, now.steady);

  Placement placement;
  if (flow != nullptr && flow->closing && (flags & kSyn) != 0) {
    flow->closing = false;
  } else if (flow != nullptr) {
    placement = live_placement(service.find(flow->instance_key), now.wall);
  }
  if (placement.instance == nullptr) {
    placement = live_placement(service.place(packet.hash.bits, now.wall), now.wall);
    if (placement.instance == nullptr) return placement;
    if (flow == nullptr) flow = flows.claim(packet.hash.bits, now.steady);
    if (flow == nullptr) return {placement.instance, placement.offer, false};
    flow->instance_key = placement.instance->key;
  }

  if ((flags & (kFin | kRst)) != 0) flow->closing = true;
  const bool open_tcp = packet.protocol == kProtocolTcp && !flow->closing;
  flow->keep_until(now.steady + (open_tcp ? kTcpIdleSeconds : kOtherIdleSeconds));
  return placement;
}

}  // namespace headway
