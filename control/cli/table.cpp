#include "cli/table.hpp"

#include <algorithm>
#include <span>

#include "cli/terminal.hpp"

namespace headway {
namespace {

constexpr std::size_t kGap = 2;

}  // namespace

std::string Table::render(std::string_view indent) const {
  std::vector<std::size_t> widths(rows_.front().size());
  for (const Row& row : rows_) {
    if (row.size() < widths.size()) continue;
    for (std::size_t i = 0; i < row.size(); ++i) {
      // A row's last text may overflow into the empty cells after it, so it widens no column.
      const auto rest = std::span(row).subspan(i + 1);
      if (i != 0 && std::ranges::all_of(rest, &std::string::empty)) break;
      widths.at(i) = std::max(widths.at(i), width_of(row[i]));
    }
  }
  std::string text;
  for (const Row& row : rows_) {
    text += indent;
    for (std::size_t i = 0; i < row.size(); ++i) {
      text.append(row[i]).append(widths[i] - std::min(widths[i], width_of(row[i])) + kGap, ' ');
    }
    text.erase(text.find_last_not_of(' ') + 1) += '\n';
  }
  return text;
}

}  // namespace headway
