#include "base/text.hpp"

#include <arpa/inet.h>

#include <array>
#include <cctype>
#include <charconv>

namespace headway {
namespace {

int socket_family(Family family) { return family == Family::kIpv4 ? AF_INET : AF_INET6; }

template <class T>
bool read_whole(std::string_view text, T& value, int base) {
  const auto [end, error] = std::from_chars(text.begin(), text.end(), value, base);
  return error == std::errc{} && end == text.end();
}

}  // namespace

std::string to_string(const MacAddress& address) {
  const auto [a, b, c, d, e, f] = address.octets;
  return fmt::format("{:02x}:{:02x}:{:02x}:{:02x}:{:02x}:{:02x}", a, b, c, d, e, f);
}

std::string to_string(const Ipv6Address& address) { return to_string(IpAddress::of(address)); }

std::string to_string(const IpAddress& address) {
  std::array<char, INET6_ADDRSTRLEN> text{};
  inet_ntop(socket_family(address.family), address.octets.data(), text.data(), text.size());
  return text.data();
}

std::string to_string(const Prefix& prefix) {
  return fmt::format("{}/{}", prefix.address, prefix.length);
}

std::string to_string(const SocketAddress& address) {
  return address.address.family == Family::kIpv4
             ? fmt::format("{}:{}", address.address, address.port)
             : fmt::format("[{}]:{}", address.address, address.port);
}

Expected<MacAddress> parse_mac(std::string_view text) {
  MacAddress mac;
  bool valid = text.size() == 3 * mac.octets.size() - 1;
  for (std::size_t i = 0; valid && i < mac.octets.size(); ++i) {
    valid = read_whole(text.substr(3 * i, 2), mac.octets.at(i), 16) &&
            (i == 0 || text[3 * i - 1] == ':' || text[3 * i - 1] == '-');
  }
  if (!valid || mac.is_group() || mac == MacAddress{}) {
    return fail("a unicast MAC address such as \"02:00:00:00:02:02\"");
  }
  return mac;
}

Expected<IpAddress> parse_address(std::string_view text) {
  IpAddress address{text.find(':') == std::string_view::npos ? Family::kIpv4 : Family::kIpv6, {}};
  if (text.find('\0') != std::string_view::npos ||
      inet_pton(socket_family(address.family), std::string(text).c_str(), address.octets.data()) !=
          1) {
    return fail("an IPv4 or IPv6 address");
  }
  return address;
}

Expected<IpAddress> parse_ipv4_address(std::string_view text) {
  auto address = parse_address(text);
  if (!address || address->family != Family::kIpv4 || address->is_unspecified()) {
    return fail("an IPv4 address such as \"192.0.2.1\"");
  }
  return address;
}

Expected<Ipv6Address> parse_ipv6_address(std::string_view text) {
  const auto address = parse_address(text);
  if (!address || address->family != Family::kIpv6 || !is_routable(*address)) {
    return fail("a routable unicast IPv6 address such as \"2001:db8::1\"");
  }
  return Ipv6Address{address->octets};
}

Expected<Prefix> parse_prefix(std::string_view text) {
  const std::size_t slash = text.find('/');
  const auto address = parse_address(text.substr(0, slash));
  if (!address) return fail(R"(a prefix such as "2001:db8::/48" or "192.0.2.0/24")");
  if (slash == std::string_view::npos) return Prefix::host(*address);

  const auto length = parse_number(text.substr(slash + 1), 0, address_bits(address->family));
  if (!length) return fail("a prefix whose length is {}", length.error());
  const Prefix prefix = Prefix::covering(*address, static_cast<std::uint8_t>(*length));
  if (prefix.address != *address) return fail("a prefix without host bits, such as \"{}\"", prefix);
  return prefix;
}

Expected<SocketAddress> parse_socket_address(std::string_view text) {
  const std::size_t colon = text.rfind(':');
  std::string_view host = text.substr(0, colon);
  const bool bracketed = host.starts_with('[') && host.ends_with(']');
  if (bracketed) host = host.substr(1, host.size() - 2);
  const auto address = parse_address(host);
  const auto port = parse_number(text.substr(colon + 1), 1, 65535);
  if (!address || !port || bracketed != (address->family == Family::kIpv6)) {
    return fail(R"(an address and port such as "[::]:179" or "0.0.0.0:179")");
  }
  return SocketAddress{*address, static_cast<std::uint16_t>(*port)};
}

Expected<std::uint64_t> parse_number(std::string_view text, std::uint64_t least,
                                     std::uint64_t most) {
  std::uint64_t value = 0;
  if (!read_whole(text, value, 10) || value < least || value > most) {
    return fail("a whole number from {} to {}", least, most);
  }
  return value;
}

std::string printable(std::span<const std::uint8_t> octets) {
  std::string text;
  for (const std::uint8_t octet : octets) {
    if (octet >= ' ' && octet <= '~') {
      text += static_cast<char>(octet);
    } else {
      text += fmt::format("\\x{:02x}", octet);
    }
  }
  return text;
}

std::string lower_case(std::string_view text) {
  std::string lower(text);
  for (char& c : lower) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return lower;
}

}  // namespace headway
