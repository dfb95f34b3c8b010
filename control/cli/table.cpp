#include "cli/table.hpp"

#include <algorithm>

namespace headway {
namespace {

constexpr std::size_t kGap = 2;

/// In characters: UTF-8's continuation bytes take no room.
std::size_t width_of(const std::string& cell) {
  return static_cast<std::size_t>(
      std::ranges::count_if(cell, [](unsigned char c) { return (c & 0xc0) != 0x80; }));
}

}  // namespace

std::string Table::render(std::string_view indent) const {
  std::vector<std::size_t> widths(rows_.front().size());
  for (const Row& row : rows_) {
    if (row.size() < widths.size()) continue;
    for (std::size_t i = 0; i < row.size(); ++i) {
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
