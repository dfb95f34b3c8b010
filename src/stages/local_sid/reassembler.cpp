#include "stages/local_sid/reassembler.hpp"

#include "packet/ecn.hpp"
#include "packet/frame.hpp"

namespace headway {
namespace {

/// The data begins here in the buffer, whichever fragment comes first. The headers go in front.
constexpr std::size_t kDataOffset = 512;

}  // namespace

Reassembler::Reassembler(const Context& context) : context_(context) {
  pending_.reserve(kCapacity);
}

Reassembler::~Reassembler() {
  for (const Pending& pending : pending_) rte_pktmbuf_free(pending.buffer);
}

std::uint8_t* Reassembler::Pending::data() const {
  return static_cast<std::uint8_t*>(buffer->buf_addr) + kDataOffset;
}

bool Reassembler::Pending::take(const Packet& packet, HeaderPlace place) {
  const auto& header = view<FragmentHeader>(packet.ip + place.offset);
  const Octets piece = after({packet.ip, packet.length}, place.offset + sizeof header);
  const std::size_t end = header.offset() + piece.size();
  if (piece.empty() || end > std::min(buffer->buf_len - kDataOffset, filled.size() * 8)) {
    return false;
  }
  if (header.has_more() ? piece.size() % 8 != 0 : total != 0 && total != end) return false;
  if (!header.has_more()) total = end;
  furthest = std::max(furthest, end);
  if (total != 0 && furthest > total) return false;

  // RFC 5722, 4: fragments that overlap void the packet. A mere repeat is passed over.
  std::size_t repeats = 0;
  for (std::size_t unit = header.offset() / 8; unit * 8 < end; ++unit) {
    repeats += filled[unit] ? 1 : 0;
    filled[unit] = true;
  }
  if (repeats != 0) {
    return repeats * 8 >= piece.size() &&
           std::equal(piece.begin(), piece.end(), data() + header.offset());
  }
  std::ranges::copy(piece, data() + header.offset());
  received += piece.size();
  met_congestion |= ecn_of(packet.traffic_class()) == Ecn::kCongested;
  if (header.offset() != 0) return true;

  header_size = place.offset;
  const std::size_t with_ethernet = sizeof(EthernetHeader) + header_size;
  if (with_ethernet > kDataOffset) return false;
  std::memcpy(data() - with_ethernet, packet.ip - sizeof(EthernetHeader), with_ethernet);
  (data() - header_size)[place.named_at] = header.next_header;
  return true;
}

rte_mbuf* Reassembler::add(const Packet& packet, HeaderPlace fragment, SteadyTime now) {
  context_.count(PacketEvent::kFragmentsTaken);
  const auto& ip = view<Ipv6Header>(packet.ip);
  const Key key{ip.source, ip.destination,
                view<FragmentHeader>(packet.ip + fragment.offset).identification};
  auto pending = std::ranges::find(pending_, key, &Pending::key);
  if (pending == pending_.end()) {
    if (pending_.size() == kCapacity) give_up(pending_.begin());
    rte_mbuf* buffer = rte_pktmbuf_alloc(&context_.pool);
    if (buffer == nullptr) {
      context_.drop(Drop::kNoBuffer);
      return nullptr;
    }
    pending = pending_.insert(pending_.end(), {key, buffer, now + kTimeout});
  }
  if (!pending->take(packet, fragment)) {
    if (context_.tracer.is_active()) context_.tracer.drop(Drop::kReassemblyFailed);
    give_up(pending);
    return nullptr;
  }
  if (pending->header_size == 0 || pending->received != pending->total) return nullptr;

  rte_mbuf* whole = pending->buffer;
  std::uint8_t* start = pending->data() - pending->header_size;
  const std::size_t length = pending->header_size + pending->total;
  view<Ipv6Header>(start).payload_length = Be16{static_cast<std::uint16_t>(length - sizeof ip)};
  if (pending->met_congestion) set_ecn(start, false, Ecn::kCongested);  // RFC 3168, 5.3
  set_ethernet_header(*whole, start, length, false);
  pending_.erase(pending);
  context_.count(PacketEvent::kReassembled);
  return whole;
}

void Reassembler::expire(SteadyTime now) {
  while (!pending_.empty() && pending_.front().deadline <= now) give_up(pending_.begin());
}

void Reassembler::give_up(Position pending) {
  context_.counters[Drop::kReassemblyFailed].add();
  rte_pktmbuf_free(pending->buffer);
  pending_.erase(pending);
}

}  // namespace headway
