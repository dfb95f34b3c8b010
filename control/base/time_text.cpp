#include "base/time_text.hpp"

#include <array>
#include <chrono>
#include <ctime>
#include <optional>

#include "base/text.hpp"

namespace headway {
namespace {

constexpr Instant kYear10000 = 253'402'300'800;

struct Unit {
  char letter;
  Seconds seconds;
};
constexpr std::array<Unit, 5> kUnits = {
    {{'w', 604'800}, {'d', 86'400}, {'h', 3'600}, {'m', 60}, {'s', 1}}};

/// Whether `text` is `shape` with a digit for each '0'.
bool has_shape(std::string_view text, std::string_view shape) {
  return std::ranges::equal(text, shape, [](char c, char wanted) {
    return wanted == '0' ? c >= '0' && c <= '9' : c == wanted;
  });
}

int field(std::string_view text, std::size_t at, std::size_t size = 2) {
  return static_cast<int>(parse_number(text.substr(at, size), 0, 9999).value_or(0));
}

/// Seconds east of UTC.
std::optional<int> parse_zone(std::string_view zone) {
  if (zone == "z") return 0;
  if (!has_shape(zone, "+00:00") && !has_shape(zone, "-00:00")) return std::nullopt;
  if (field(zone, 1) > 23 || field(zone, 4) > 59) return std::nullopt;
  return (zone[0] == '-' ? -60 : 60) * (field(zone, 1) * 60 + field(zone, 4));
}

/// `number`, which may have decimals, times `unit`, if that is whole.
std::optional<Seconds> scaled(std::string_view number, Seconds unit) {
  const std::size_t point = number.find('.');
  const auto whole = parse_number(number.substr(0, point), 0, kNever / unit - 1);
  if (!whole) return std::nullopt;
  if (point == std::string_view::npos) return *whole * unit;

  const std::string_view decimals = number.substr(point + 1);
  const auto fraction = parse_number(decimals, 0, kNever);
  if (!fraction || decimals.size() > 9) return std::nullopt;
  Seconds divisor = 1;
  for (std::size_t i = 0; i < decimals.size(); ++i) divisor *= 10;
  if (*fraction * unit % divisor != 0) return std::nullopt;
  return *whole * unit + *fraction * unit / divisor;
}

}  // namespace

std::string format_instant(Instant time) {
  if (time >= kYear10000) return std::to_string(time);
  const auto seconds = static_cast<std::time_t>(time);
  std::tm utc{};
  gmtime_r(&seconds, &utc);
  return fmt::format("{:04}-{:02}-{:02}T{:02}:{:02}:{:02}Z", utc.tm_year + 1900, utc.tm_mon + 1,
                     utc.tm_mday, utc.tm_hour, utc.tm_min, utc.tm_sec);
}

std::string format_duration(Seconds duration) {
  std::string text;
  for (const Unit& unit : std::span(kUnits).subspan(1)) {
    if (duration >= unit.seconds) text += fmt::format("{}{}", duration / unit.seconds, unit.letter);
    duration %= unit.seconds;
  }
  return text.empty() ? "0s" : text;
}

Expected<Instant> parse_instant(std::string_view text) {
  if (const auto epoch = parse_number(text, 0, kNever)) return *epoch;

  constexpr std::string_view kShape = "0000-00-00t00:00:00";
  std::string lower = lower_case(text);
  if (lower.size() > 10 && lower[10] == ' ') lower[10] = 't';
  if (!has_shape(std::string_view(lower).substr(0, kShape.size()), kShape)) {
    return fail("a date and time such as 2027-01-04T08:00:00Z");
  }
  std::string_view rest = std::string_view(lower).substr(kShape.size());
  if (rest.starts_with('.')) {
    rest.remove_prefix(std::min(rest.find_first_not_of('0', 1), rest.size()));
    if (rest.find_first_of("123456789") == 0) return fail("a time in whole seconds");
  }
  const auto zone = parse_zone(rest);
  if (!zone) return fail("a time with a zone: Z for UTC, or an offset such as +01:00");

  namespace chrono = std::chrono;
  const chrono::year_month_day date =
      chrono::year(field(lower, 0, 4)) / field(lower, 5) / field(lower, 8);
  const int hour = field(lower, 11);
  const int minute = field(lower, 14);
  const int second = field(lower, 17);
  if (!date.ok() || hour > 23 || minute > 59 || second > 59) {
    return fail("a date and time that exist");
  }
  const chrono::seconds since_epoch = chrono::sys_days(date).time_since_epoch() +
                                      chrono::seconds((hour * 60 + minute) * 60 + second - *zone);
  if (since_epoch.count() < 0) return fail("a time in 1970 or later");
  return static_cast<Instant>(since_epoch.count());
}

Expected<Instant> parse_moment(std::string_view text, Instant now, Instant origin) {
  if (lower_case(text) == "now") return now;
  if (!text.starts_with('+') && !text.starts_with('-')) {
    return parse_instant(text).map_error(
        [](const std::string& expected) { return expected + ", or an offset such as +2h"; });
  }
  return parse_duration(text.substr(1)).map([&](Seconds offset) {
    return text.front() == '+' ? saturating_add(origin, offset) : origin - std::min(origin, offset);
  });
}

Expected<Seconds> parse_duration(std::string_view text) {
  if (const auto seconds = scaled(text, 1)) return *seconds;

  std::string lower = lower_case(text);
  std::erase(lower, ' ');
  std::string_view rest = lower;
  std::optional<Seconds> total;
  for (const Unit& unit : kUnits) {
    const std::size_t end = rest.find(unit.letter);
    const auto part =
        end != std::string_view::npos ? scaled(rest.substr(0, end), unit.seconds) : std::nullopt;
    if (!part) continue;
    total = saturating_add(total.value_or(0), *part);
    rest.remove_prefix(end + 1);
  }
  if (!total || !rest.empty()) {
    return fail(R"(a duration in whole seconds, such as 90, "90s", "1h30m" or "7d")");
  }
  return *total;
}

}  // namespace headway
