#include "config/reader/values.hpp"

#include "headway/net/headers.hpp"

namespace headway {

Expected<PortRange> parse_port_range(std::string_view text) {
  const std::size_t dash = text.find('-');
  const auto first = number<std::uint16_t>()(text.substr(0, dash));
  const auto last =
      dash == std::string_view::npos ? first : number<std::uint16_t>()(text.substr(dash + 1));
  if (!first || !last || *first > *last) return fail(R"(a port, or a range such as "8000-8100")");
  return PortRange{*first, *last};
}

Expected<IpAddress> parse_identifier(std::string_view text) {
  if (const auto id = number<std::uint32_t>(1)(text)) {
    const auto octet = [&](int shift) { return static_cast<std::uint8_t>(*id >> shift); };
    return IpAddress{Family::kIpv4, {octet(24), octet(16), octet(8), octet(0)}};
  }
  const auto address = parse_address(text);
  if (!address || address->unmapped().is_unspecified()) {
    return fail("an address or a 32-bit number, not zero");
  }
  return address->unmapped();
}

Expected<std::uint8_t> parse_percent(std::string_view text) {
  if (text.ends_with('%')) text.remove_suffix(1);
  auto percent = number<std::uint8_t>(0, 100)(text);
  if (!percent) return fail(R"(a percentage from "0%" to "100%")");
  return percent;
}

Expected<std::uint8_t> parse_protocol(std::string_view text) {
  return one_of<std::uint8_t>({{"tcp", kProtocolTcp},
                               {"udp", kProtocolUdp},
                               {"sctp", kProtocolSctp},
                               {"icmp", kProtocolIcmp},
                               {"icmpv6", kProtocolIcmpv6}})(text)
      .or_else([&](const std::string&) { return number<std::uint8_t>()(text); })
      .map_error([](const std::string&) {
        return std::string(R"("tcp", "udp", "sctp", "icmp", "icmpv6" or a protocol number)");
      });
}

// The names are those of RFC 2474, 4.2.2; RFC 2597, 6; and RFC 3246, 2.7.
Expected<std::uint8_t> parse_dscp(std::string_view text) {
  const std::string name = lower_case(text);
  if (name == "ef") return 46;
  for (std::uint8_t dscp = 0; dscp < 64; dscp += 2) {
    const int group = dscp / 8;
    const int drop = dscp % 8 / 2;
    if (drop != 0 && (group < 1 || group > 4)) continue;
    if (name == (drop == 0 ? fmt::format("cs{}", group) : fmt::format("af{}{}", group, drop))) {
      return dscp;
    }
  }
  if (auto dscp = number<std::uint8_t>(0, 63)(text)) return dscp;
  return fail(R"(a number from 0 to 63, or a name such as "ef", "af41" or "cs1")");
}

Expected<Encap> parse_encap(std::string_view text) {
  return one_of<Encap>({{"full", Encap::kFull}, {"reduced", Encap::kReduced}})(text);
}

Expected<PortIndex> parse_port_name(std::span<const PortSettings> ports, std::string_view name) {
  const auto port = std::ranges::find(ports, name, &PortSettings::name);
  if (name.empty() || port == ports.end()) return fail("the name of a [[port]]");
  return static_cast<PortIndex>(port - ports.begin());
}

}  // namespace headway
