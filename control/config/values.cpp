#include "config/values.hpp"

#include <set>

#include "bgp/bytes.hpp"
#include "config/readers.hpp"

namespace headway {

Expected<IpAddress> parse_identifier(std::string_view text) {
  if (const auto id = number<std::uint32_t>(1)(text)) {
    return IpAddress::of(bgp::Writer().u32(*id).bytes());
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

void read_colors(Section& section, Way& way) {
  std::set<std::uint32_t, std::greater<>> colors;
  section.list("color", colors, number<std::uint32_t>(1));
  for (const std::uint32_t color : colors) way.colors.push_back({color});
}

}  // namespace headway
