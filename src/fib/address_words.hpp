#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "headway/net/address.hpp"

namespace headway {

/// An address as two words in memory order. IPv4 fills the low half of `head`.
struct AddressWords {
  std::uint64_t head;
  std::uint64_t tail;

  template <std::size_t Size>
  static AddressWords of(const std::array<std::uint8_t, Size>& octets) {
    AddressWords words{0, 0};
    std::memcpy(&words, octets.data(), Size);
    return words;
  }

  static AddressWords of(const Ipv6Address& address) { return of(address.octets); }

  IpAddress as_address(Family family) const {
    return {family, std::bit_cast<std::array<std::uint8_t, 16>>(*this)};
  }

  AddressWords operator&(const AddressWords& mask) const {
    return {head & mask.head, tail & mask.tail};
  }
  bool operator==(const AddressWords&) const = default;
};

}  // namespace headway
