#include "base/time_text.hpp"
#include "cli/chart.hpp"

namespace headway {
namespace {

constexpr std::size_t kWidestLabel = 34;
constexpr std::size_t kFewestCells = 24;
constexpr int kCellsPerTick = 11;
/// For labels that may have milliseconds.
constexpr int kCellsPerFineTick = 14;

struct Glyph {
  const char* utf8;
  const char* ascii;
  /// The parameter of ECMA-48's SGR.
  const char* color;
  const char* meaning;
};

enum class Mark : std::uint8_t { kActive, kPartly, kStandby, kOff, kGap, kUnknown };

constexpr auto kGlyphs = std::to_array<Glyph>({
    {"█", "#", "32", "carries"},
    {"▄", "+", "32", "for part of the column"},
    {"─", "-", "36", "standby"},
    {"·", ".", "2", "off"},
    {"!", "!", "1;31", "gap"},
    {"?", "?", "33", nullptr},
});

Duration overlap(std::span<const Period> periods, Period cell) {
  Duration total{};
  for (auto each = std::ranges::upper_bound(periods, cell.from, {}, &Period::until);
       each != periods.end() && each->from < cell.until; ++each) {
    total += std::min(each->until, cell.until) - std::max(each->from, cell.from);
  }
  return total;
}

class TextChart {
 public:
  TextChart(const Timetable& timetable, const Terminal& terminal)
      : terminal_(terminal), period_(timetable.period) {
    for (const Chart& chart : timetable.charts) {
      for (const Chart::Row& row : chart.rows) {
        margin_ = std::clamp(width_of(indented(row)) + 2, margin_, kWidestLabel);
      }
    }
    // Keep one cell spare, because the period may begin in the middle of a cell.
    const std::size_t most = std::max(terminal.columns, margin_ + kFewestCells) - margin_ - 1;
    cell_ = round_length((period_.until - period_.from + Duration(most - 1)) / most,
                         timetable.resolution);
    for (Instant from = period_.from; from < period_.until; from = cells_.back().until) {
      cells_.push_back(
          {from,
           std::min(saturating_add(from, cell_ - from.time_since_epoch() % cell_), period_.until)});
    }
  }

  std::string heading() const {
    return fmt::format("{} to {}, {} a column\n", format_instant(period_.from),
                       format_instant(period_.until), format_duration(cell_));
  }

  std::string draw(const Chart& chart) const {
    std::string text = "\n" + painted(chart.title, "1") + "\n" + axis();
    for (const Chart::Row& row : chart.rows) {
      text += line(indented(row), chart, [&](Period cell) {
        const Duration active = overlap(row.active, cell);
        if (active != 0s) return active == cell.until - cell.from ? Mark::kActive : Mark::kPartly;
        return overlap(row.standby, cell) != 0s ? Mark::kStandby : Mark::kOff;
      });
    }
    if (!chart.gaps.empty()) {
      text += line("  GAP", chart, [&](Period cell) {
        return overlap(chart.gaps, cell) != 0s ? Mark::kGap : Mark::kOff;
      });
    }
    for (const std::string& note : chart.notes) text += "  " + note + "\n";
    return text;
  }

  std::string legend() const {
    std::vector<std::string> parts;
    for (const Glyph& glyph : kGlyphs) {
      if (glyph.meaning != nullptr) parts.push_back(run_of(glyph, 1) + " " + glyph.meaning);
    }
    return "\n" + joined(parts, "   ") + "\n";
  }

 private:
  static std::string indented(const Chart::Row& row) {
    return (row.is_part ? "    " : "  ") + row.label;
  }

  std::string axis() const {
    const Duration step =
        round_length((cell_ < 1s ? kCellsPerFineTick : kCellsPerTick) * cell_, cell_);
    std::string text;
    for (const auto& [time, label] : axis_ticks(period_, step)) {
      const std::size_t column =
          margin_ + static_cast<std::size_t>(time.time_since_epoch() / cell_ -
                                             period_.from.time_since_epoch() / cell_);
      if (column < text.size() || column + label.size() >= terminal_.columns) continue;
      text.resize(column, ' ');
      text += "|" + label;
    }
    return painted(text, "2") + "\n";
  }

  /// A label that is too long gets a line of its own.
  template <class MarkOf>
  std::string line(std::string text, const Chart& chart, MarkOf mark_of) const {
    const std::size_t width = width_of(text);
    text += width < margin_ ? std::string(margin_ - width, ' ') : "\n" + std::string(margin_, ' ');
    std::vector<Mark> marks;
    marks.reserve(cells_.size());
    for (const Period cell : cells_) {
      marks.push_back(cell.until > chart.known_until ? Mark::kUnknown : mark_of(cell));
    }
    for (auto run = marks.begin(); run != marks.end();) {
      const auto end = std::find_if(run, marks.end(), [&](Mark mark) { return mark != *run; });
      text += run_of(kGlyphs.at(static_cast<std::size_t>(*run)), end - run);
      run = end;
    }
    return text + "\n";
  }

  std::string run_of(const Glyph& glyph, std::ptrdiff_t count) const {
    std::string text;
    while (count-- > 0) text += terminal_.has_utf8 ? glyph.utf8 : glyph.ascii;
    return painted(text, glyph.color);
  }

  std::string painted(const std::string& text, const char* color) const {
    return terminal_.has_color ? fmt::format("\x1b[{}m{}\x1b[0m", color, text) : text;
  }

  Terminal terminal_;
  Period period_;
  std::size_t margin_ = 7;
  Duration cell_ = 1s;
  std::vector<Period> cells_;
};

}  // namespace

std::string chart_text(const Timetable& timetable, const Terminal& terminal) {
  if (timetable.charts.empty()) return "no policy or service to chart\n";
  const TextChart painter(timetable, terminal);
  std::string text = painter.heading();
  for (const Chart& chart : timetable.charts) text += painter.draw(chart);
  return text + painter.legend();
}

}  // namespace headway
