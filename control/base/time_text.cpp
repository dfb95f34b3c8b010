#include "base/time_text.hpp"

#include <absl/time/time.h>

#include <array>
#include <span>

#include "base/text.hpp"

namespace headway {
namespace {

constexpr Instant kYear10000 = from_unix_time(253'402'300'800);

constexpr std::size_t kMaxDecimals = 9;
constexpr const char* kDigits = "0123456789";

struct Unit {
  std::string_view name;
  Duration length;
};
constexpr std::array<Unit, 8> kUnits = {{{"w", 7 * 24h},
                                         {"d", 24h},
                                         {"h", 1h},
                                         {"m", 1min},
                                         {"s", 1s},
                                         {"ms", 1ms},
                                         {"us", 1us},
                                         {"ns", 1ns}}};
constexpr auto kDaysToMinutes = std::span(kUnits).subspan<1, 3>();
constexpr auto kSecondsAndLess = std::span(kUnits).subspan<4>();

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

/// Why a number is no time.
enum class Flaw : std::uint8_t { kForm, kTooFine };

/// `number`, which may have decimals, times `unit`.
tl::expected<Duration, Flaw> scaled(std::string_view number, Duration unit) {
  const std::size_t point = number.find('.');
  const auto most = std::min<Duration::rep>(kForever / unit, UINT64_MAX) - 1;
  const auto whole = parse_number(number.substr(0, point), 0, static_cast<std::uint64_t>(most));
  if (!whole) return tl::unexpected(Flaw::kForm);
  if (point == std::string_view::npos) return *whole * unit;

  std::string_view decimals = number.substr(point + 1);
  if (decimals.empty() || decimals.find_first_not_of(kDigits) != std::string_view::npos) {
    return tl::unexpected(Flaw::kForm);
  }
  while (decimals.ends_with('0')) decimals.remove_suffix(1);
  if (decimals.size() > kMaxDecimals) return tl::unexpected(Flaw::kTooFine);
  Duration::rep numerator = 0;
  Duration::rep denominator = 1;
  for (const char digit : decimals) {
    numerator = 10 * numerator + (digit - '0');
    denominator *= 10;
  }
  if (unit * numerator % denominator != 0s) return tl::unexpected(Flaw::kTooFine);
  return *whole * unit + unit * numerator / denominator;
}

/// Numbers with units, from the largest to the smallest.
tl::expected<Duration, Flaw> sum_of_parts(std::string_view text) {
  Duration total{};
  std::span<const Unit> units_left = kUnits;
  do {
    const std::string_view number = text.substr(0, text.find_first_not_of(".0123456789"));
    text.remove_prefix(number.size());
    const std::string_view name = text.substr(0, text.find_first_of(kDigits));
    text.remove_prefix(name.size());
    const auto unit = std::ranges::find(units_left, name == "µs" ? "us" : name, &Unit::name);
    if (unit == units_left.end()) return tl::unexpected(Flaw::kForm);
    const auto part = scaled(number, unit->length);
    if (!part) return part;
    total = std::min(total + *part, kForever);
    units_left = {unit + 1, units_left.end()};
  } while (!text.empty());
  return total;
}

/// The part of `duration` that is less than `unit`, as ".25", or nothing. `unit` is at most 1 s.
std::string decimals_of(Duration duration, Duration unit) {
  const auto billionths = static_cast<std::uint32_t>(duration % unit * (1s / unit) / 1ns);
  std::string text = fmt::format(".{:09}", billionths);
  return text.erase(text.find_last_not_of(".0") + 1);
}

std::string in_units(Duration duration, Duration unit) {
  return std::to_string(static_cast<std::uint64_t>(duration / unit)) + decimals_of(duration, unit);
}

}  // namespace

std::string format_seconds(Duration duration) { return in_units(duration, 1s); }

std::string format_instant(Instant time) {
  if (time >= kYear10000) return format_seconds(time.time_since_epoch());
  const auto seconds = absl::FromUnixSeconds(static_cast<std::int64_t>(to_unix_time(time)));
  return absl::FormatTime("%Y-%m-%dT%H:%M:%S", seconds, absl::UTCTimeZone()) +
         decimals_of(time.time_since_epoch(), 1s) + "Z";
}

std::string format_duration(Duration duration) {
  if (duration == 0s) return "0s";
  std::string text;
  for (const Unit& unit : kDaysToMinutes) {
    const auto count = static_cast<std::uint64_t>(duration / unit.length);
    if (count != 0) text += fmt::format("{}{}", count, unit.name);
    duration %= unit.length;
  }
  if (duration == 0s) return text;
  const Unit& unit = *std::ranges::find_if(
      kSecondsAndLess, [&](const Unit& each) { return !text.empty() || each.length <= duration; });
  return fmt::format("{}{}{}", text, in_units(duration, unit.length), unit.name);
}

Expected<Instant> parse_instant(std::string_view text) {
  constexpr const char* kTooFine = "a time with at most 9 decimals";
  if (const auto epoch = parse_number(text, 0, UINT64_MAX)) return from_unix_time(*epoch);
  const auto epoch = scaled(text, 1s);
  if (epoch) return Instant(*epoch);
  if (epoch.error() == Flaw::kTooFine) return fail("{}", kTooFine);

  // Abseil takes more than RFC 3339, and does not say what is wrong, so the shape is checked first.
  constexpr std::string_view kShape = "0000-00-00t00:00:00";
  std::string lower = lower_case(text);
  if (lower.size() > 10 && lower[10] == ' ') lower[10] = 't';
  const std::string local = lower.substr(0, kShape.size());
  if (!has_shape(local, kShape)) return fail("a date and time such as 2027-01-04T08:00:00Z");
  std::string zone = lower.substr(kShape.size());
  if (zone.starts_with(',')) return fail("a time with a point before its decimals");
  const std::string decimals =
      zone.starts_with('.') ? zone.substr(0, zone.find_first_not_of(kDigits, 1)) : "";
  zone.erase(0, decimals.size());
  const auto fraction = scaled(decimals.size() > 1 ? "0" + decimals : "0", 1s);
  if (!fraction) return fail("{}", kTooFine);
  if (!is_zone(zone)) return fail("a time with a zone: Z for UTC, or an offset such as +01:00");

  // Unix time has no leap second, and Abseil would take one for the next minute.
  absl::Time time;
  if (local.ends_with(":60") ||
      !absl::ParseTime("%Y-%m-%dt%H:%M:%S%Ez", local + zone, &time, nullptr)) {
    return fail("a date and time that exist");
  }
  if (time < absl::UnixEpoch()) return fail("a time in 1970 or later");
  return from_unix_time(static_cast<std::uint64_t>(absl::ToUnixSeconds(time))) + *fraction;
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
  auto duration = scaled(text, 1s);
  if (!duration && duration.error() == Flaw::kForm) {
    std::string lower = lower_case(text);
    std::erase(lower, ' ');
    duration = sum_of_parts(lower);
  }
  if (duration) return *duration;
  if (duration.error() == Flaw::kTooFine) {
    return fail("a duration in whole nanoseconds, with at most 9 decimals");
  }
  return fail(R"(a duration such as 90, "90s", "1h30m", "7d" or "40ms")");
}

}  // namespace headway
