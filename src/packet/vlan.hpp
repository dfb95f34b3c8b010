// IEEE 802.1Q tags. A worker takes a port's tag off before the pipeline, and puts it on after.
#pragma once

#include <optional>

#include "packet/frame.hpp"

namespace headway {

inline constexpr std::size_t kBeforeTag = offsetof(EthernetHeader, ether_type);

inline std::optional<std::uint16_t> vlan_of(const rte_mbuf& buffer) {
  const auto frame = frame_of(buffer);
  if (frame.size() < sizeof(EthernetHeader) + kVlanTagSize ||
      view<EthernetHeader>(frame.data()).ether_type != kEtherTypeVlan) {
    return std::nullopt;
  }
  return load<Be16>(&frame[sizeof(EthernetHeader)]).value() & 0x0fff;
}

inline void strip_tag(rte_mbuf& buffer) {
  std::uint8_t* frame = frame_of(buffer).data();
  std::memmove(frame + kVlanTagSize, frame, kBeforeTag);
  rte_pktmbuf_adj(&buffer, kVlanTagSize);
}

/// Takes off the tags of VLAN 0, which give only a priority. Linux would look through any number of
/// them, 802.1ad's too, and route a packet that no worker has examined.
inline void strip_priority_tags(rte_mbuf& buffer) {
  while (buffer.data_len >= sizeof(EthernetHeader) + kVlanTagSize) {
    const auto [type, control] = load<std::array<Be16, 2>>(&frame_of(buffer)[kBeforeTag]);
    if ((type != kEtherTypeVlan && type != kEtherTypeServiceVlan) ||
        (control.value() & 0x0fff) != 0) {
      return;
    }
    strip_tag(buffer);
  }
}

/// The tag has priority 0. Returns false if the buffer has no room.
inline bool insert_tag(rte_mbuf& buffer, std::uint16_t vlan) {
  std::uint8_t* frame = make_room(buffer, frame_of(buffer), kVlanTagSize);
  if (frame == nullptr) return false;
  std::uint8_t* tagged = frame - kVlanTagSize;
  std::memmove(tagged, frame, kBeforeTag);
  view<std::array<Be16, 2>>(tagged + kBeforeTag) = {kEtherTypeVlan, Be16{vlan}};
  buffer.data_off =
      static_cast<std::uint16_t>(tagged - static_cast<std::uint8_t*>(buffer.buf_addr));
  buffer.pkt_len = buffer.data_len += kVlanTagSize;
  return true;
}

}  // namespace headway
