// Addresses as text, both ways. Whatever has a to_string() here can be given to fmt as it is.
#pragma once

#include <fmt/format.h>

#include <cstdint>
#include <span>
#include <string>
#include <string_view>

#include "base/expected.hpp"
#include "headway/net/address.hpp"

namespace headway {

struct SocketAddress {
  IpAddress address;
  std::uint16_t port = 0;

  auto operator<=>(const SocketAddress&) const = default;
};

std::string to_string(const MacAddress& address);
std::string to_string(const Ipv6Address& address);
std::string to_string(const IpAddress& address);
std::string to_string(const Prefix& prefix);
std::string to_string(const SocketAddress& address);

// On failure, these say what they expected, as a phrase that can follow "expected".
Expected<MacAddress> parse_mac(std::string_view text);
Expected<IpAddress> parse_address(std::string_view text);
Expected<IpAddress> parse_ipv4_address(std::string_view text);
Expected<Ipv6Address> parse_ipv6_address(std::string_view text);
/// A bare address is a host prefix. Host bits are refused.
Expected<Prefix> parse_prefix(std::string_view text);
Expected<SocketAddress> parse_socket_address(std::string_view text);
Expected<std::uint64_t> parse_number(std::string_view text, std::uint64_t least,
                                     std::uint64_t most);

/// Untrusted octets as printable ASCII, the others written as \xNN.
std::string printable(std::span<const std::uint8_t> octets);

std::string lower_case(std::string_view text);

/// The items' texts, with `separator` between them.
template <class Range>
std::string joined(const Range& items, std::string_view separator) {
  return fmt::format("{}", fmt::join(items, separator));
}

namespace text_detail {

/// fmt has a to_string() for any type. This overload keeps that one from counting as ours.
template <class T>
void to_string(const T& value) = delete;

template <class T>
concept HasText = requires(const T& value) {
  { to_string(value) } -> std::same_as<std::string>;
};

}  // namespace text_detail

using text_detail::HasText;

}  // namespace headway

template <headway::HasText T>
struct fmt::formatter<T> {
  static constexpr auto parse(format_parse_context& context) { return context.begin(); }

  static auto format(const T& value, format_context& context) {
    return fmt::format_to(context.out(), "{}", to_string(value));
  }
};
