#include "base/time_text.hpp"
#include "cli/chart.hpp"

namespace headway {
namespace {

// Sizes in pixels.
constexpr int kPictureWidth = 960;
constexpr int kEdge = 16;
constexpr int kRowHeight = 20;
constexpr int kBarHeight = 14;
constexpr int kWidestMargin = 340;
constexpr int kLetterWidth = 7;
constexpr int kTickSpacing = 84;

constexpr std::string_view kStyle =
    "text{font:12px sans-serif;fill:#1f2933}.title{font-weight:bold;font-size:13px}"
    ".minor{fill:#616e7c;font-size:11px}.off{fill:#f0f2f5}.carries{fill:#1f7a5a}"
    ".standby{fill:#b5dccd}.gap{fill:#d12f2f}.unknown{fill:#f5d98b}"
    ".tick{stroke:#9aa5b1;stroke-opacity:.5}.now{stroke:#1f2933;stroke-dasharray:3 2}";

std::string xml_escaped(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    const bool is_markup = c == '&' || c == '<' || c == '>';
    escaped += is_markup ? fmt::format("&#{};", static_cast<int>(c)) : std::string(1, c);
  }
  return escaped;
}

class Picture {
 public:
  explicit Picture(const Timetable& timetable)
      : period_(timetable.period), now_(timetable.now), resolution_(timetable.resolution) {
    for (const Chart& chart : timetable.charts) {
      for (const Chart::Row& row : chart.rows) {
        const int width = 3 * kEdge + kLetterWidth * static_cast<int>(width_of(row.label));
        margin_ = std::clamp(width, margin_, kWidestMargin);
      }
    }
    write(kEdge,
          fmt::format("{} to {}", format_instant(period_.from), format_instant(period_.until)),
          "minor");
    int x = kPictureWidth - 260;
    for (const char* kind : {"carries", "standby", "gap"}) {
      box(x, kBarHeight, kind, kind);
      write(x + kBarHeight + 5, kind, "minor");
      x += 90;
    }
    y_ += kRowHeight;
  }

  void draw(const Chart& chart) {
    y_ += kRowHeight / 2;
    write(kEdge, chart.title, "title");
    y_ += kRowHeight;
    const Duration spacing = (period_.until - period_.from) * kTickSpacing / span();
    const auto ticks =
        axis_ticks(period_, round_length(spacing - spacing % resolution_, resolution_));
    for (const auto& [time, label] : ticks) {
      if (x_of(time) + kLetterWidth * static_cast<int>(label.size()) < kPictureWidth) {
        write(x_of(time) + 3, label, "minor");
      }
    }
    const int top = std::exchange(y_, y_ + kRowHeight);
    for (const Chart::Row& row : chart.rows) {
      draw_row(row.label, row.is_part, chart, {{"standby", row.standby}, {"carries", row.active}});
    }
    if (!chart.gaps.empty()) draw_row("gap", false, chart, {{"gap", chart.gaps}});
    for (const auto& [time, label] : ticks) rule(time, top, "tick");
    if (now_ > period_.from && now_ < period_.until) rule(now_, top + kRowHeight, "now");
    for (const std::string& note : chart.notes) {
      write(margin_, note, "minor");
      y_ += kBarHeight + 2;
    }
  }

  std::string finish() const {
    return fmt::format(
        R"(<svg xmlns="http://www.w3.org/2000/svg" width="{0}" height="{1}" viewBox="0 0 {0} {1}">)"
        "\n<style>{2}</style>\n"
        R"(<rect width="{0}" height="{1}" fill="white"/>)"
        "\n{3}</svg>\n",
        kPictureWidth, y_ + kEdge, kStyle, body_);
  }

 private:
  using Layers = std::vector<std::pair<const char*, std::span<const Period>>>;

  int span() const { return kPictureWidth - kEdge - margin_; }
  double x_of(Instant time) const {
    return margin_ + std::chrono::duration<double>(time - period_.from) * span() /
                         std::chrono::duration<double>(period_.until - period_.from);
  }

  void draw_row(const std::string& label, bool is_part, const Chart& chart, const Layers& layers) {
    write(is_part ? 2.5 * kEdge : 1.5 * kEdge, label, is_part ? "minor" : "label");
    if (3 * kEdge + kLetterWidth * static_cast<int>(width_of(label)) > margin_) y_ += kRowHeight;
    bar(period_, "off");
    for (const auto& [kind, periods] : layers) {
      for (const Period period : periods) bar(period, kind);
    }
    if (chart.known_until < period_.until) bar({chart.known_until, period_.until}, "unknown");
    y_ += kRowHeight;
  }

  /// A bar has a minimum width, so that a short period stays visible.
  void bar(Period period, const char* kind) {
    box(x_of(period.from), std::max(x_of(period.until) - x_of(period.from), 0.75), kind,
        fmt::format("{} to {}", format_instant(period.from), format_instant(period.until)));
  }

  void box(double x, double width, const char* kind, const std::string& tooltip) {
    body_ += fmt::format(
        R"(<rect class="{}" x="{:.2f}" y="{}" width="{:.2f}" height="{}"><title>{}</title></rect>)"
        "\n",
        kind, x, y_, width, kBarHeight, tooltip);
  }

  void rule(Instant time, int top, const char* kind) {
    body_ += fmt::format(R"(<path class="{}" d="M{:.2f} {}V{}"/>)"
                         "\n",
                         kind, x_of(time), top, y_ - kRowHeight + kBarHeight);
  }

  void write(double x, std::string_view text, const char* kind) {
    body_ += fmt::format(R"(<text class="{}" x="{:.0f}" y="{}">{}</text>)"
                         "\n",
                         kind, x, y_ + kBarHeight - 3, xml_escaped(text));
  }

  Period period_;
  Instant now_;
  Duration resolution_;
  int margin_ = 5 * kEdge;
  int y_ = kEdge;
  std::string body_;
};

}  // namespace

std::string chart_svg(const Timetable& timetable) {
  Picture picture(timetable);
  for (const Chart& chart : timetable.charts) picture.draw(chart);
  return picture.finish();
}

}  // namespace headway
