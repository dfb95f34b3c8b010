#include "stages/local_sid/endpoint.hpp"

#include "packet/ecn.hpp"
#include "packet/frame.hpp"
#include "stages/input/parse.hpp"

namespace headway {
namespace {

/// End.B6.Encaps does what End does, before its policy takes the packet (RFC 8986, 4.13).
constexpr LocalSid kBindingSid{.behavior = {.is_transit = true}};

/// The first header that asks something of this node: a routing header with segments left, the
/// header of a true fragment, or the upper layer's. The walk also ends at a header that is cut
/// short.
HeaderPlace first_to_act_on(const Packet& packet) {
  return walk_extension_headers({packet.ip, packet.length},
                                [&](HeaderPlace place, std::size_t size) {
                                  const std::uint8_t* header = packet.ip + place.offset;
                                  if (place.offset + size > packet.length) return false;
                                  if (place.type == kProtocolRouting) {
                                    return view<SegmentRoutingHeader>(header).segments_left == 0;
                                  }
                                  if (place.type == kProtocolFragment) {
                                    const auto& fragment = view<FragmentHeader>(header);
                                    return fragment.offset() == 0 && !fragment.has_more();
                                  }
                                  // We hold no keys, so an Authentication Header counts as an upper
                                  // layer.
                                  return place.type != kProtocolAuthentication;
                                });
}

bool is_cut_short(const Packet& packet, HeaderPlace place) {
  if (!is_extension_header(place.type) || place.type == kProtocolAuthentication) return false;
  return place.offset + 8 > packet.length ||
         place.offset + extension_size(place.type, packet.ip + place.offset) > packet.length;
}

/// RFC 8986, 4.16.1
void pop_srh(rte_mbuf& buffer, const Packet& packet, HeaderPlace srh) {
  const std::size_t size = extension_size(srh.type, packet.ip + srh.offset);
  packet.ip[srh.named_at] = packet.ip[srh.offset];
  std::uint8_t* frame = packet.ip - sizeof(EthernetHeader);
  std::memmove(frame + size, frame, sizeof(EthernetHeader) + srh.offset);
  packet.ip += size;
  packet.length = static_cast<std::uint16_t>(packet.length - size);
  view<Ipv6Header>(packet.ip).payload_length =
      Be16{static_cast<std::uint16_t>(packet.length - sizeof(Ipv6Header))};
  set_ethernet_header(buffer, packet.ip, packet.length, false);
}

bool decapsulates(const LocalSid& sid, std::uint8_t protocol) {
  if (sid.behavior.is_transit && !sid.flavors.usd) return false;
  return (protocol == kProtocolIpv4 && sid.behavior.takes_ipv4) ||
         (protocol == kProtocolIpv6 && sid.behavior.takes_ipv6);
}

}  // namespace

IndexSet EndpointStage::process(Burst& burst, IndexSet packets) {
  if (!context_.is_from_core(burst)) {
    // RFC 8754, 5.1
    for (const std::size_t i : context_.look_up(TableKind::kLocal, burst, packets & burst.ipv6)) {
      if (burst.results[i].kind() == FibResult::Kind::kPlain) continue;
      drop(Drop::kDomainEdge);
      packets.erase(i);
    }
    return packets;
  }

  moved_ = {};
  // Each round takes a hop or a header off each packet, so the rounds end.
  for (IndexSet fresh = packets; !fresh.empty();) {
    // A packet in another routing table is a customer's, and cannot reach our SIDs or tunnels.
    fresh = burst.in_table(kDefaultTable, fresh);
    if (const IndexSet errors = fresh & burst.icmpv6; !errors.empty()) {
      packets = packets - icmp_.relay(burst, errors);
    }
    const IndexSet ours = find_ours(burst, fresh & packets);
    fresh = {};
    packets = (packets - ours) | visit_all(burst, ours, fresh);
  }
  return packets;
}

IndexSet EndpointStage::find_ours(Burst& burst, IndexSet packets) const {
  IndexSet ours = context_.look_up(TableKind::kLocal, burst, packets & burst.ipv6);
  for (const std::size_t i : ours) {
    if (!burst.results[i].is_sid()) ours.erase(i);
    // The SRH, and mostly the header behind it.
    __builtin_prefetch(burst.packets[i].ip + kBlock, 1);
    __builtin_prefetch(burst.packets[i].ip + 2 * kBlock, 1);
  }
  return ours;
}

[[gnu::flatten]] IndexSet EndpointStage::visit_all(Burst& burst, IndexSet packets,
                                                   IndexSet& look_up_again) {
  burst.sid_processed = burst.sid_processed | packets;
  for (const std::size_t i : packets) {
    const FibResult result = burst.results[i];
    const AddressWords visited = burst.destinations[i];
    const bool is_binding = result.kind() != FibResult::Kind::kLocalSid;
    const LocalSid& sid = is_binding ? kBindingSid : context_.fib().local_sids()[result.slot()];
    const std::size_t length = burst.packets[i].length;
    if (moved_.contains(i)) --view<Ipv6Header>(burst.packets[i].ip).hop_limit;
    moved_.erase(i);

    const Outcome outcome = visit(burst, i, sid);
    if (outcome == Outcome::kSettled) {
      packets.erase(i);
    } else if (outcome == Outcome::kReassembled) {
      look_up_again.insert(i);
    } else {
      if (!is_binding) context_.counters.local_sids[result.slot()].add_packet(length);
      const bool is_via_sid = is_binding || sid.behavior.has_adjacency;
      (is_via_sid ? burst.via_sid : look_up_again).insert(i);
      if (outcome == Outcome::kDecapsulated) burst.set_table(i, sid.table);
      if (is_via_sid) burst.destinations[i] = visited;
    }
  }
  return packets;
}

EndpointStage::Outcome EndpointStage::visit(Burst& burst, std::size_t index, const LocalSid& sid) {
  const Packet packet = burst.packets[index];
  if (burst.bad_source.contains(index)) return drop(Drop::kBadSource);
  // RFC 9800, 4.1.1 and 4.1.2
  if (const Ipv6Address& destination = view<Ipv6Header>(packet.ip).destination;
      sid.flavors.next_csid && bits_after(to_bits(destination), sid.length) != 0) {
    return move_on(burst, index, shifted(destination, sid.block, sid.length));
  }

  const HeaderPlace place = first_to_act_on(packet);
  if (decapsulates(sid, place.type)) return decapsulate(burst, index, place);
  if (is_cut_short(packet, place)) return drop(Drop::kSrhInvalid);
  if (place.type == kProtocolRouting) return follow_srh(burst, index, sid, place);
  if (place.type == kProtocolFragment) return reassemble(burst, index, place);
  // RFC 8200, 4.7: there is nothing to complain of.
  if (place.type == kProtocolNone) return drop(Drop::kSidPayload);
  if (place.type == kProtocolIcmpv6 && icmp_.answer_echo(burst, index, place.offset)) {
    return Outcome::kSettled;
  }
  return refuse(burst, index, Drop::kSidPayload, IcmpError::bad_upper_layer(place.offset));
}

// RFC 8986, 4.1
EndpointStage::Outcome EndpointStage::follow_srh(Burst& burst, std::size_t index,
                                                 const LocalSid& sid, HeaderPlace place) {
  const Packet packet = burst.packets[index];
  auto& srh = view<SegmentRoutingHeader>(packet.ip + place.offset);
  const auto point_at = [&](std::size_t field) {
    return refuse(burst, index, Drop::kSrhInvalid, IcmpError::bad_field(place.offset + field));
  };
  if (srh.routing_type != SegmentRoutingHeader::kRoutingType) {
    return point_at(offsetof(SegmentRoutingHeader, routing_type));  // RFC 8200, 4.4
  }
  if (sid.behavior.is_transit && view<Ipv6Header>(packet.ip).hop_limit <= 1) {
    return refuse(burst, index, Drop::kHopLimitExceeded, IcmpError::time_exceeded());
  }
  if (!sid.behavior.is_transit || srh.last_entry >= srh.extension_length / 2 ||
      srh.segments_left > srh.last_entry + 1) {
    return point_at(offsetof(SegmentRoutingHeader, segments_left));
  }

  --srh.segments_left;
  const auto next = load<Ipv6Address>(packet.ip + place.offset + sizeof srh +
                                      srh.segments_left * sizeof(Ipv6Address));
  if (srh.segments_left == 0 && sid.flavors.psp) pop_srh(*burst.buffers[index], packet, place);
  return move_on(burst, index, next);
}

EndpointStage::Outcome EndpointStage::move_on(Burst& burst, std::size_t index,
                                              const Ipv6Address& next) {
  auto& ip = view<Ipv6Header>(burst.packets[index].ip);
  if (ip.hop_limit <= 1) {
    return refuse(burst, index, Drop::kHopLimitExceeded, IcmpError::time_exceeded());
  }
  if (!is_routable(next)) return drop(Drop::kBadDestination);
  ip.destination = next;
  burst.destinations[index] = AddressWords::of(next.octets);
  moved_.insert(index);
  return Outcome::kMovedOn;
}

// RFC 8986, 4.4 to 4.8, and 4.16.3
EndpointStage::Outcome EndpointStage::decapsulate(Burst& burst, std::size_t index,
                                                  HeaderPlace inner) {
  const Packet packet = burst.packets[index];
  const Ecn outer = ecn_of(packet.traffic_class());
  const bool ipv4 = inner.type == kProtocolIpv4;
  set_ethernet_header(*burst.buffers[index], packet.ip + inner.offset, packet.length - inner.offset,
                      ipv4);
  if (!parse_again(burst, index, context_)) return Outcome::kSettled;
  // Not even the host gets one from a link-local address, since it has come over no link of ours.
  if (burst.bad_source.contains(index)) return drop(Drop::kBadSource);

  const auto ecn = after_tunnel(ecn_of(packet.traffic_class()), outer);
  if (!ecn) return drop(Drop::kCongestionNotEcn);
  if (*ecn != ecn_of(packet.traffic_class())) {
    set_ecn(packet.ip, ipv4, *ecn);
    packet.set_flow(packet.hash, static_cast<std::uint8_t>((packet.traffic_class() & ~3U) |
                                                           static_cast<unsigned>(*ecn)));
  }
  context_.count(PacketEvent::kDecapsulated);
  return Outcome::kDecapsulated;
}

EndpointStage::Outcome EndpointStage::reassemble(Burst& burst, std::size_t index,
                                                 HeaderPlace fragment) {
  rte_mbuf* whole = reassembler_.add(burst.packets[index], fragment, burst.now.steady);
  if (whole == nullptr) return Outcome::kSettled;
  rte_pktmbuf_free(std::exchange(burst.buffers[index], whole));
  return parse_again(burst, index, context_) ? Outcome::kReassembled : Outcome::kSettled;
}

EndpointStage::Outcome EndpointStage::refuse(Burst& burst, std::size_t index, Drop reason,
                                             const IcmpError& error) {
  icmp_.refuse(burst, index, reason, error);
  return Outcome::kSettled;
}

EndpointStage::Outcome EndpointStage::drop(Drop reason) {
  context_.drop(reason);
  return Outcome::kSettled;
}

}  // namespace headway
