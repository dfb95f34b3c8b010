#include "cli/chart.hpp"

#include "base/time_text.hpp"
#include "cli/cells.hpp"

namespace headway {
namespace {

constexpr Duration kOneDay = 24h;
constexpr std::size_t kGapsSpelledOut = 3;

Instant instant_at(const Json& object, const char* key) {
  return parse_instant(cell(object, key)).value();
}

std::vector<Period> periods_in(const Json& list) {
  std::vector<Period> periods;
  for (const Json& each : list) {
    periods.push_back({instant_at(each, "from"), instant_at(each, "until")});
  }
  return periods;
}

std::vector<std::string> notes_on(const Chart& chart, const Json& shown, Period period) {
  std::vector<std::string> notes;
  const char* lack = shown.at("kind") == "policy" ? "path" : "instance";
  for (const Period gap :
       std::span(chart.gaps).first(std::min(chart.gaps.size(), kGapsSpelledOut))) {
    notes.push_back(fmt::format("no {} from {} for {}{}{}", lack, format_instant(gap.from),
                                format_duration(gap.until - gap.from),
                                gap.until == chart.known_until ? " or more" : "",
                                shown.at("drops") ? "; packets are dropped" : ""));
  }
  if (chart.gaps.size() > kGapsSpelledOut) {
    notes.push_back(fmt::format("{} gaps in all", chart.gaps.size()));
  }
  if (chart.known_until < period.until) {
    notes.push_back("too many changes to follow past " + format_instant(chart.known_until));
  }
  if (shown.value("next_change", Json()).is_string() &&
      instant_at(shown, "next_change") >= period.until) {
    notes.push_back("the next change is at " + cell(shown, "next_change"));
  }
  return notes;
}

bool has_fractions(std::span<const Period> periods) {
  return std::ranges::any_of(
      periods, [](Period each) { return has_fraction(each.from) || has_fraction(each.until); });
}

bool row_has_fractions(const Chart::Row& row) {
  return has_fractions(row.active) || has_fractions(row.standby);
}

std::string tick_label(Instant tick, Duration step) {
  const std::string text = format_instant(tick);
  const std::size_t day_end = text.find('T');
  if (tick.time_since_epoch() % kOneDay == 0s || day_end == std::string::npos) {
    return text.substr(0, day_end);
  }
  const std::string time_of_day = text.substr(day_end + 1, text.size() - day_end - 2);
  return step < 1min ? time_of_day : time_of_day.substr(0, 5);
}

}  // namespace

Timetable::Timetable(const Json& result)
    : now(instant_at(result, "now")), period{instant_at(result, "from"), instant_at(result, "to")} {
  for (const Json& shown : result.at("charts")) {
    Chart chart{
        cell(shown, "title"), {}, periods_in(shown.at("gaps")), instant_at(shown, "known_until")};
    for (const Json& row : shown.at("rows")) {
      chart.rows.push_back({cell(row, "label"), row.at("kind") == "list",
                            periods_in(row.at("active")), periods_in(row.at("standby"))});
    }
    chart.notes = notes_on(chart, shown, period);
    if (std::ranges::any_of(chart.rows, row_has_fractions)) resolution = 1ms;
    charts.push_back(std::move(chart));
  }
  if (has_fractions({&period, 1})) resolution = 1ms;
}

Duration round_length(Duration least, Duration unit) {
  constexpr auto kRound = std::to_array<Duration>(
      {1ms, 2ms,  5ms,  10ms, 20ms,  50ms,  100ms, 200ms, 500ms, 1s, 2s, 5s, 10s, 15s, 20s,
       30s, 1min, 2min, 5min, 10min, 15min, 20min, 30min, 1h,    2h, 3h, 4h, 6h,  8h,  12h});
  for (const Duration length : kRound) {
    if (length >= least && length % unit == 0s) return length;
  }
  const Duration whole = std::max(unit, kOneDay);
  return (least + whole - 1ns) / whole * whole;
}

std::vector<std::pair<Instant, std::string>> axis_ticks(Period period, Duration step) {
  std::vector<std::pair<Instant, std::string>> ticks;
  for (Instant tick =
           saturating_add(period.from, (step - period.from.time_since_epoch() % step) % step);
       tick < period.until; tick = saturating_add(tick, step)) {
    ticks.emplace_back(tick, tick_label(tick, step));
  }
  return ticks;
}

}  // namespace headway
