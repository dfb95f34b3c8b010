// The walk along the extension headers of an IPv6 packet (RFC 8200, 4).
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>

#include "headway/net/headers.hpp"

namespace headway {

/// Where a header lies in an IPv6 packet.
struct HeaderPlace {
  std::uint8_t type = 0;
  std::size_t offset = 0;
  /// The offset of the Next Header field that gives its type.
  std::size_t named_at = 0;
};

constexpr bool is_extension_header(std::uint8_t type) {
  return type == kProtocolRouting || type == kProtocolHopByHop || type == kProtocolFragment ||
         type == kProtocolDestinationOptions || type == kProtocolAuthentication;
}

constexpr std::size_t extension_size(std::uint8_t type, const std::uint8_t* header) {
  if (type == kProtocolFragment) return sizeof(FragmentHeader);
  // RFC 4302, 2.2
  if (type == kProtocolAuthentication) return 4 * (header[1] + std::size_t{2});
  return 8 * (header[1] + std::size_t{1});
}

/// Goes past each extension header for which `passes(place, size)` is true, and returns the place
/// of the first header that it does not pass. `passes` may read a header's first 8 octets; the walk
/// ends where the packet lacks those. The result may lie beyond the end of the packet.
template <class Passes>
HeaderPlace walk_extension_headers(std::span<const std::uint8_t> packet, Passes passes) {
  constexpr std::size_t kNamedAt = offsetof(Ipv6Header, next_header);
  HeaderPlace place{packet[kNamedAt], sizeof(Ipv6Header), kNamedAt};
  while (is_extension_header(place.type) && place.offset + 8 <= packet.size()) {
    const std::size_t size = extension_size(place.type, &packet[place.offset]);
    if (!passes(place, size)) break;
    place = {packet[place.offset], place.offset + size, place.offset};
  }
  return place;
}

}  // namespace headway
