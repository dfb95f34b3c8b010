// The result of the method `timeline`, as Gantt charts.
#pragma once

#include <string>
#include <vector>

#include "api/rpc/json.hpp"
#include "cli/terminal.hpp"
#include "predict/state_chart.hpp"

namespace headway {

struct Chart {
  struct Row {
    std::string label;
    /// Whether the row is a segment list of the path above it.
    bool is_part = false;
    std::vector<Period> active;
    std::vector<Period> standby;
  };

  std::string title;
  std::vector<Row> rows;
  std::vector<Period> gaps;
  Instant known_until;
  /// Remarks to print with the chart.
  std::vector<std::string> notes;
};

struct Timetable {
  explicit Timetable(const Json& result);

  Instant now;
  Period period;
  std::vector<Chart> charts;
  /// The shortest column or step of the axis: a second, unless some time has a fraction.
  Duration resolution = 1s;
};

/// The shortest round length of time that is at least `least` and a multiple of `unit`.
Duration round_length(Duration least, Duration unit);

/// The multiples of `step` within a period, each with a short label.
std::vector<std::pair<Instant, std::string>> axis_ticks(Period period, Duration step);

std::string chart_text(const Timetable& timetable, const Terminal& terminal);
std::string chart_svg(const Timetable& timetable);

}  // namespace headway
