#include <set>

#include "config/reader/values.hpp"
#include "config/sections.hpp"

namespace headway {

PolicyKey read_policy_key(Section& section) {
  PolicyKey key;
  section.required("color", key.color, number<std::uint32_t>(1));
  section.required("endpoint", key.endpoint, parse_address);
  return key;
}

void read_ports(Section& section, std::string_view key, std::optional<std::uint8_t> protocol,
                std::vector<PortRange>& ports) {
  if (!section.list(key, ports, parse_port_range)) return;
  if (ports.empty()) return section.error(key, "expected at least one port");
  if (protocol && !has_ports(*protocol)) section.error(key, "expected only with TCP, UDP or SCTP");
}

void read_colors(Section& section, RoutePath& path) {
  std::set<std::uint32_t, std::greater<>> colors;
  section.list("color", colors, number<std::uint32_t>(1));
  for (const std::uint32_t color : colors) path.colors.push_back({color});
}

}  // namespace headway
