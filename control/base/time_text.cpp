#include "base/time_text.hpp"

#include <absl/time/time.h>

#include <array>
#include <optional>

#include "base/text.hpp"

namespace headway {
namespace {

constexpr Instant kYear10000 = from_unix_time(253'402'300'800);

struct Unit {
  char letter;
  Duration length;
};
constexpr std::array<Unit, 5> kUnits = {
    {{'w', 7 * 24h}, {'d', 24h}, {'h', 1h}, {'m', 1min}, {'s', 1s}}};

/// Whether `text` is `shape` with a digit for each '0'.
bool has_shape(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text, shape, [](char c, char wanted) {
    return wanted == '0' ? c >= '0' && c <= '9' : c == wanted;
  });
}

bool is_zone(std::string_view zone) {
  return zone == "z" || ((has_shape(zone, "+00:00") || has_shape(zone, "-00:00")) &&
                         zone.substr(1, 2) <= "23" && zone.substr(4) <= "59");
}

/// `number`, which may have decimals, times `unit`, if that makes whole seconds.
std::optional<Duration> scaled(std::string_view number, Duration unit) {
  const std::size_t point = number.find('.');
  const auto whole =
      parse_number(number.substr(0, point), 0, static_cast<std::uint64_t>(kForever / unit) - 1);
  if (!whole) return std::nullopt;
  if (point == std::string_view::npos) return *whole * unit;

  const std::string_view decimals = number.substr(point + 1);
  const auto digits = parse_number(decimals, 0, UINT64_MAX);
  if (!digits || decimals.size() > 9) return std::nullopt;
  Duration fraction = *digits * unit;
  for (std::size_t i = 0; i < decimals.size(); ++i) fraction /= 10;
  if (fraction % 1s != 0s) return std::nullopt;
  return *whole * unit + fraction;
}

}  // namespace

std::string format_instant(Instant time) {
  const std::uint64_t seconds = to_unix_time(time);
  if (time >= kYear10000) return std::to_string(seconds);
  return absl::FormatTime("%Y-%m-%dT%H:%M:%SZ",
                          absl::FromUnixSeconds(static_cast<std::int64_t>(seconds)),
                          absl::UTCTimeZone());
}

std::string format_duration(Duration duration) {
  std::string text;
  for (const Unit& unit : std::span(kUnits).subspan(1)) {
    const auto count = static_cast<std::uint64_t>(duration / unit.length);
    if (count != 0) text += fmt::format("{}{}", count, unit.letter);
    duration %= unit.length;
  }
  return text.empty() ? "0s" : text;
}

Expected<Instant> parse_instant(std::string_view text) {
  if (const auto epoch = parse_number(text, 0, UINT64_MAX)) return from_unix_time(*epoch);

  // Abseil takes more than RFC 3339, and does not say what is wrong, so the shape is checked first.
  constexpr std::string_view kShape = "0000-00-00t00:00:00";
  std::string lower = lower_case(text);
  if (lower.size() > 10 && lower[10] == ' ') lower[10] = 't';
  const std::string local = lower.substr(0, kShape.size());
  if (!has_shape(local, kShape)) return fail("a date and time such as 2027-01-04T08:00:00Z");
  std::string zone = lower.substr(kShape.size());
  if (zone.starts_with('.')) {
    zone.erase(0, zone.find_first_not_of('0', 1));
    if (zone.find_first_of("123456789") == 0) return fail("a time in whole seconds");
  }
  if (!is_zone(zone)) return fail("a time with a zone: Z for UTC, or an offset such as +01:00");

  // Unix time has no leap second, and Abseil would take one for the next minute.
  absl::Time time;
  if (local.ends_with(":60") ||
      !absl::ParseTime("%Y-%m-%dt%H:%M:%S%Ez", local + zone, &time, nullptr)) {
    return fail("a date and time that exist");
  }
  if (time < absl::UnixEpoch()) return fail("a time in 1970 or later");
  return from_unix_time(static_cast<std::uint64_t>(absl::ToUnixSeconds(time)));
}

Expected<Instant> parse_moment(std::string_view text, Instant now, Instant origin) {
  if (lower_case(text) == "now") return now;
  if (!text.starts_with('+') && !text.starts_with('-')) {
    return parse_instant(text).map_error(
        [](const std::string& expected) { return expected + ", or an offset such as +2h"; });
  }
  return parse_duration(text.substr(1)).map([&](Duration offset) {
    return text.front() == '+' ? saturating_add(origin, offset) : std::max(origin - offset, kEpoch);
  });
}

Expected<Duration> parse_duration(std::string_view text) {
  if (const auto seconds = scaled(text, 1s)) return *seconds;

  std::string lower = lower_case(text);
  std::erase(lower, ' ');
  std::string_view rest = lower;
  std::optional<Duration> total;
  for (const Unit& unit : kUnits) {
    const std::size_t end = rest.find(unit.letter);
    const auto part =
        end != std::string_view::npos ? scaled(rest.substr(0, end), unit.length) : std::nullopt;
    if (!part) continue;
    total = std::min(total.value_or(0s) + *part, kForever);
    rest.remove_prefix(end + 1);
  }
  if (!total || !rest.empty()) {
    return fail(R"(a duration in whole seconds, such as 90, "90s", "1h30m" or "7d")");
  }
  return *total;
}

}  // namespace headway
