// Parsers for the values of a Section, beyond addresses and times.
#pragma once

#include <algorithm>
#include <concepts>
#include <limits>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/text.hpp"
#include "base/time_text.hpp"
#include "headway/dataplane/settings.hpp"
#include "headway/fib/dispatch.hpp"
#include "headway/fib/encapsulation.hpp"

namespace headway {

template <std::unsigned_integral T>
auto number(T least = 0, T most = std::numeric_limits<T>::max()) {
  return [=](std::string_view text) {
    return parse_number(text, least, most).map([](std::uint64_t value) {
      return static_cast<T>(value);
    });
  };
}

inline auto duration(Duration least, Duration most) {
  return [=](std::string_view text) -> Expected<Duration> {
    auto value = parse_duration(text);
    if (!value || (*value >= least && *value <= most)) return value;
    if (most == kForever) return fail("a duration of at least {}", format_duration(least));
    return fail("a duration from {} to {}", format_duration(least), format_duration(most));
  };
}

/// For a key whose timer, or whose field on the wire, counts seconds.
inline auto whole_duration(Duration least, Duration most) {
  return [=](std::string_view text) -> Expected<Duration> {
    if (const auto value = parse_duration(text); !value || has_fraction(*value)) {
      return fail(R"(a duration in whole seconds, such as 90, "90s", "1h30m" or "7d")");
    }
    return duration(least, most)(text);
  };
}

/// One of the given words, in upper or lower case.
template <class T>
auto one_of(std::vector<std::pair<std::string_view, T>> choices) {
  return [choices = std::move(choices)](std::string_view text) -> Expected<T> {
    std::vector<std::string> quoted;
    for (const auto& [word, value] : choices) {
      if (lower_case(text) == word) return value;
      quoted.push_back(fmt::format("\"{}\"", word));
    }
    return tl::unexpected(joined(quoted, " or "));
  };
}

inline Expected<bool> parse_boolean(std::string_view text) {
  const std::string word = lower_case(text);
  if (word != "true" && word != "false") return fail("true or false");
  return word == "true";
}

/// A CS-ID or a CSCI-ID: an address, or a 32-bit number, which is stored as an IPv4 address.
Expected<IpAddress> parse_identifier(std::string_view text);

/// The "%" is optional.
Expected<std::uint8_t> parse_percent(std::string_view text);

Expected<std::uint8_t> parse_protocol(std::string_view text);
Expected<std::uint8_t> parse_dscp(std::string_view text);

/// A transport port, or a range such as "8000-8100".
Expected<PortRange> parse_port_range(std::string_view text);

Expected<Encap> parse_encap(std::string_view text);

/// The name of a [[port]].
Expected<PortIndex> parse_port_name(std::span<const PortSettings> ports, std::string_view name);

/// One line of up to `most` bytes.
inline auto text(std::size_t most) {
  return [=](std::string_view value) -> Expected<std::string> {
    const auto is_control = [](unsigned char c) { return c < ' ' || c == 0x7f; };
    if (value.empty() || value.size() > most || std::ranges::any_of(value, is_control)) {
      return fail("a text of 1 to {} bytes", most);
    }
    return std::string(value);
  };
}

}  // namespace headway
