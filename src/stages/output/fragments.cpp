#include "stages/output/fragments.hpp"

#include "packet/checksum.hpp"
#include "packet/frame.hpp"

namespace headway {
namespace {

struct Piece {
  std::size_t offset;
  std::size_t size;
  bool has_more;
};

/// Each fragment gets the first `repeated` octets of the IP packet, a gap of `added`, and its
/// piece. Then `patch(ip, piece)` makes its headers right.
template <class Patch>
bool split(Burst& burst, std::size_t index, std::size_t repeated, std::size_t added,
           std::size_t mtu, const Context& context, Patch patch) {
  rte_mbuf*& whole = burst.buffers[index];
  const Octets headers = frame_of(*whole).first(sizeof(EthernetHeader) + repeated);
  const Octets data = frame_of(*whole).subspan(headers.size());
  const std::size_t most = (mtu - std::min(mtu, repeated + added)) / 8 * 8;
  if (most == 0) {
    context.drop(Drop::kMtuExceeded);
    return false;
  }

  rte_mbuf* first = nullptr;
  rte_mbuf** next = &first;
  for (std::size_t offset = 0; offset < data.size(); offset += most, next = &(*next)->next) {
    *next = rte_pktmbuf_alloc(&context.pool);
    if (*next == nullptr) {
      rte_pktmbuf_free(first);
      context.drop(Drop::kNoBuffer);
      return false;
    }
    const Piece piece{offset, std::min(most, data.size() - offset), offset + most < data.size()};
    const auto size = static_cast<std::uint16_t>(headers.size() + added + piece.size);
    auto* frame = reinterpret_cast<std::uint8_t*>(rte_pktmbuf_append(*next, size));
    std::ranges::copy(headers, frame);
    std::ranges::copy(data.subspan(offset, piece.size), frame + headers.size() + added);
    patch(frame + sizeof(EthernetHeader), piece);
  }
  context.count(PacketEvent::kFragmented);
  context.count(PacketEvent::kFragmentsMade, (data.size() + most - 1) / most);
  rte_pktmbuf_free(std::exchange(whole, first));
  burst.fragmented.insert(index);
  return true;
}

/// Overwrites with No Operation the options that only the first fragment has.
void blank_uncopied(std::span<std::uint8_t> options) {
  constexpr std::uint8_t kEnd = 0;
  constexpr std::uint8_t kNoOperation = 1;
  constexpr std::uint8_t kCopied = 0x80;
  while (options.size() >= 2 && options[0] != kEnd) {
    const std::size_t size =
        options[0] == kNoOperation ? 1 : std::clamp<std::size_t>(options[1], 2, options.size());
    if ((options[0] & kCopied) == 0) std::ranges::fill(options.first(size), kNoOperation);
    options = options.subspan(size);
  }
}

}  // namespace

bool fragment_outer(Burst& burst, std::size_t index, std::size_t overhead, std::size_t mtu,
                    std::uint32_t identification, const Context& context) {
  const auto patch = [&](std::uint8_t* ip, const Piece& piece) {
    auto& header = view<Ipv6Header>(ip);
    std::uint8_t& last = overhead == sizeof header ? header.next_header : ip[sizeof header];
    view<FragmentHeader>(ip + overhead) = {
        std::exchange(last, kProtocolFragment), 0,
        Be16{static_cast<std::uint16_t>(piece.offset | (piece.has_more ? 1 : 0))},
        Be32{identification}};
    header.payload_length = Be16{
        static_cast<std::uint16_t>(overhead - sizeof header + sizeof(FragmentHeader) + piece.size)};
  };
  return split(burst, index, overhead, sizeof(FragmentHeader), mtu, context, patch);
}

bool fragment_ipv4(Burst& burst, std::size_t index, std::size_t mtu, const Context& context) {
  const Packet packet = burst.packets[index];
  const auto original = load<Ipv4Header>(packet.ip);
  if ((original.fragment.value() & Ipv4Header::kOffset) * 8U + packet.length > UINT16_MAX) {
    context.drop(Drop::kIpv4BadLength);
    return false;
  }
  const auto patch = [&](std::uint8_t* ip, const Piece& piece) {
    auto& header = view<Ipv4Header>(ip);
    if (piece.offset != 0) blank_uncopied({ip + sizeof header, header.size() - sizeof header});
    header.total_length = Be16{static_cast<std::uint16_t>(header.size() + piece.size)};
    // The packet may itself be a fragment, whose offset and flag carry over.
    header.fragment =
        Be16{static_cast<std::uint16_t>((original.fragment.value() + piece.offset / 8) |
                                        (piece.has_more ? Ipv4Header::kMoreFragments : 0))};
    set_checksum(header);
  };
  return split(burst, index, original.size(), 0, mtu, context, patch);
}

}  // namespace headway
