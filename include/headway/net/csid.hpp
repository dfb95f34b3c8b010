// NEXT-CSID (RFC 9800): several SIDs of one block in one address.
#pragma once

#include <bit>
#include <cstdint>

#include "headway/net/address.hpp"

namespace headway {

/// An address as a number, whose first bit is the highest.
using AddressBits = __uint128_t;

constexpr AddressBits byte_swapped(AddressBits bits) {
  return AddressBits{__builtin_bswap64(static_cast<std::uint64_t>(bits))} << 64 |
         __builtin_bswap64(static_cast<std::uint64_t>(bits >> 64));
}

constexpr AddressBits to_bits(const Ipv6Address& address) {
  return byte_swapped(std::bit_cast<AddressBits>(address));
}

constexpr Ipv6Address to_address(AddressBits bits) {
  return std::bit_cast<Ipv6Address>(byte_swapped(bits));
}

/// All but the first `count` bits.
constexpr AddressBits bits_after(AddressBits bits, unsigned count) {
  return count < 128 ? bits << count >> count : 0;
}

/// The address without what lies between its block and bit `from`, and with zeros behind (4.1.1).
constexpr Ipv6Address shifted(const Ipv6Address& address, unsigned block, unsigned from) {
  const AddressBits bits = to_bits(address);
  return to_address((bits ^ bits_after(bits, block)) |
                    (from < 128 && block < 128 ? bits << from >> block : 0));
}

/// A SID, and what packing needs to know of it.
struct Segment {
  Ipv6Address sid;
  /// The length of the SID's locator block, or 0 if the SID cannot be packed.
  std::uint8_t block = 0;
  /// How many bits of the SID follow the block. They are not all zero, and all later bits are.
  std::uint8_t bits = 0;
  /// Whether the SID has the NEXT-CSID flavor, so that others may follow it in a container.
  bool shifts = false;

  bool operator==(const Segment&) const = default;
};

/// One entry of a compressed segment list (6.2).
class Container {
 public:
  /// Bit positions in a container. The defaults describe a SID that stands alone.
  struct Fill {
    std::uint8_t block = 0;
    std::uint8_t last_csid = 0;
    std::uint8_t end = 128;
  };

  constexpr Container(const Ipv6Address& address, Fill fill) : address_(address), fill_(fill) {}
  constexpr explicit Container(const Segment& first) : address_(first.sid) {
    if (first.shifts) {
      fill_ = {first.block, first.block, static_cast<std::uint8_t>(first.block + first.bits)};
    }
  }

  /// Returns false if the segment needs an entry of its own.
  constexpr bool take(const Segment& segment) {
    if (segment.block == 0 || segment.block != fill_.block || fill_.end + segment.bits > 128) {
      return false;
    }
    const AddressBits ours = to_bits(address_);
    const AddressBits theirs = to_bits(segment.sid);
    if ((ours ^ theirs) >> (128 - fill_.block) != 0) return false;
    address_ = to_address(ours | theirs << fill_.block >> fill_.end);
    fill_.last_csid = fill_.end;
    fill_.end = static_cast<std::uint8_t>(segment.shifts ? fill_.end + segment.bits : 128);
    return true;
  }

  constexpr Ipv6Address last_sid() const {
    return fill_.block == 0 ? address_ : shifted(address_, fill_.block, fill_.last_csid);
  }
  constexpr const Ipv6Address& address() const { return address_; }
  constexpr Fill fill() const { return fill_; }

 private:
  Ipv6Address address_;
  Fill fill_;
};

}  // namespace headway
