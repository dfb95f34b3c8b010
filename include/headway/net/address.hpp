// Addresses and prefixes as plain values, stored in wire order.
#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <compare>
#include <cstddef>
#include <cstdint>
#include <span>

namespace headway {

enum class Family : std::uint8_t { kIpv4, kIpv6 };

constexpr std::size_t address_size(Family family) { return family == Family::kIpv4 ? 4 : 16; }

constexpr std::uint8_t address_bits(Family family) { return family == Family::kIpv4 ? 32 : 128; }

struct MacAddress {
  std::array<std::uint8_t, 6> octets{};

  constexpr bool is_group() const { return (octets[0] & 1) != 0; }
  auto operator<=>(const MacAddress&) const = default;
};

struct Ipv6Address {
  std::array<std::uint8_t, 16> octets{};

  auto operator<=>(const Ipv6Address&) const = default;
};

/// "This network", loopback, link-local, multicast and broadcast addresses never cross a router
/// (RFC 1812, 5.3.7; RFC 3927, 2.7). The XDP program makes the same test.
constexpr bool is_routable(const std::array<std::uint8_t, 4>& address) {
  return address[0] != 0 && address[0] != 127 && (address[0] & 0xf0) != 224 &&
         (address[0] != 169 || address[1] != 254) &&
         std::bit_cast<std::uint32_t>(address) != 0xffffffff;
}

/// The IPv6 addresses that may cross a router. ::/64 holds the unspecified, loopback and
/// IPv4-mapped addresses (RFC 4291, 2.5).
constexpr bool is_routable(const Ipv6Address& address) {
  const std::uint64_t head = std::bit_cast<std::array<std::uint64_t, 2>>(address)[0];
  return head != 0 && (head & 0xff) != 0xff && (head & 0xc0ff) != 0x80fe;
}

/// An address of either family. IPv4 takes the first four octets, and the rest stay zero.
struct IpAddress {
  Family family = Family::kIpv6;
  std::array<std::uint8_t, 16> octets{};

  static constexpr IpAddress of(const Ipv6Address& address) {
    return {Family::kIpv6, address.octets};
  }

  /// Four octets make an IPv4 address, sixteen an IPv6 address.
  static constexpr IpAddress of(std::span<const std::uint8_t> bytes) {
    IpAddress address{bytes.size() == 4 ? Family::kIpv4 : Family::kIpv6, {}};
    std::copy_n(bytes.begin(), std::min(bytes.size(), address.octets.size()),
                address.octets.begin());
    return address;
  }

  constexpr std::span<const std::uint8_t> bytes() const {
    return {octets.data(), address_size(family)};
  }

  constexpr bool is_unspecified() const { return *this == IpAddress{family, {}}; }

  /// An IPv4 address as ::ffff:a.b.c.d (RFC 4291, 2.5.5.2); an IPv6 address as it is.
  constexpr Ipv6Address mapped() const {
    if (family == Family::kIpv6) return {octets};
    return {{0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff, octets[0], octets[1], octets[2], octets[3]}};
  }

  /// The inverse of mapped().
  constexpr IpAddress unmapped() const {
    const IpAddress tail = of(std::span(octets).last<4>());
    return family == Family::kIpv6 && tail.mapped().octets == octets ? tail : *this;
  }

  /// Orders by family and then by number, a word at a time: large ordered maps spend their time
  /// here.
  constexpr std::strong_ordering operator<=>(const IpAddress& other) const {
    if (family != other.family) return family <=> other.family;
    const auto [head, tail] = words();
    const auto [other_head, other_tail] = other.words();
    if (head != other_head) return __builtin_bswap64(head) <=> __builtin_bswap64(other_head);
    return __builtin_bswap64(tail) <=> __builtin_bswap64(other_tail);
  }
  constexpr bool operator==(const IpAddress& other) const {
    return family == other.family && words()[0] == other.words()[0] &&
           words()[1] == other.words()[1];
  }

  /// In memory order.
  constexpr std::array<std::uint64_t, 2> words() const {
    return std::bit_cast<std::array<std::uint64_t, 2>>(octets);
  }
};

constexpr bool is_routable(const IpAddress& address) {
  const auto& [family, octets] = address;
  return family == Family::kIpv6
             ? is_routable(Ipv6Address{octets})
             : is_routable(std::array{octets[0], octets[1], octets[2], octets[3]});
}

/// Prefixes sort by address and then by length, so all that lie within one follow it directly.
struct Prefix {
  IpAddress address;
  std::uint8_t length = 0;

  /// The prefix of `length` bits that holds `address`.
  static constexpr Prefix covering(IpAddress address, std::uint8_t length) {
    for (std::size_t i = length / 8; i < address.octets.size(); ++i) {
      const unsigned mask = i == length / 8U ? 0xff00U >> length % 8 : 0;
      address.octets[i] = static_cast<std::uint8_t>(address.octets[i] & mask);
    }
    return {address, length};
  }

  static constexpr Prefix host(const IpAddress& address) {
    return {address, address_bits(address.family)};
  }

  constexpr IpAddress last() const {
    IpAddress all_ones = address;
    for (std::size_t i = length / 8; i < address_size(address.family); ++i) {
      all_ones.octets[i] |=
          static_cast<std::uint8_t>(i == length / 8U ? 0xffU >> length % 8 : 0xffU);
    }
    return all_ones;
  }

  constexpr bool contains(const IpAddress& other) const { return covering(other, length) == *this; }

  auto operator<=>(const Prefix&) const = default;
};

}  // namespace headway
