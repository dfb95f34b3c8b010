// The Internet checksum (RFC 1071).
#pragma once

#include "packet/layers.hpp"

namespace headway {

/// The sum of a pseudo-header, of either family (RFC 9293, 3.1; RFC 8200, 8.1).
std::uint16_t pseudo_sum(AddressWords source, AddressWords destination, std::uint8_t protocol,
                         std::size_t length);

/// What a checksum field that is now zero should hold, or zero if the field is right already.
Be16 checksum_of(Octets octets, std::uint16_t pseudo = 0);

/// As checksum_of(), for a UDP datagram and its pseudo-header.
Be16 udp_checksum(const Ipv6Header& ip, Octets datagram);

/// Call after changing any field.
void set_checksum(Ipv4Header& header);

/// A veth lets its sender leave the checksum of TCP, UDP and SCTP to hardware that is not there.
/// This does the hardware's part, and returns whether there was any.
bool finish_checksum(std::span<std::uint8_t> frame);

}  // namespace headway
