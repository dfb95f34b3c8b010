#include "cli/chart.hpp"

#include "base/time_text.hpp"
#include "cli/cells.hpp"

namespace headway {
namespace {

constexpr Seconds kOneDay = 86'400;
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
    charts.push_back(std::move(chart));
  }
}

Seconds round_length(Seconds least, Seconds unit) {
  constexpr auto kRound = std::to_array<Seconds>(
      {1,   2,    5,    10,   15,   20,     30,     60,     120,    300,   600,
       900, 1200, 1800, 3600, 7200, 10'800, 14'400, 21'600, 28'800, 43'200});
  for (const Seconds length : kRound) {
    if (length >= least && length % unit == 0) return length;
  }
  const Seconds whole = std::max(unit, kOneDay);
  return (least + whole - 1) / whole * whole;
}

std::vector<std::pair<Instant, std::string>> axis_ticks(Period period, Seconds step) {
  std::vector<std::pair<Instant, std::string>> ticks;
  for (Instant tick = saturating_add(period.from, (step - period.from % step) % step);
       tick < period.until; tick = saturating_add(tick, step)) {
    const std::string text = format_instant(tick);
    const std::size_t day_end = text.find('T');
    const bool is_date = tick % kOneDay == 0 || day_end == std::string::npos;
    ticks.emplace_back(
        tick, is_date ? text.substr(0, day_end) : text.substr(day_end + 1, step < 60 ? 8 : 5));
  }
  return ticks;
}

}  // namespace headway
