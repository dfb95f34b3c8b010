#pragma once

#include <string>
#include <vector>

namespace headway {

/// Rows of text in aligned columns, under a row of headings.
class Table {
 public:
  using Row = std::vector<std::string>;

  explicit Table(Row headings) : rows_{std::move(headings)} {}

  void add(Row row) { rows_.push_back(std::move(row)); }
  /// A line of its own, which takes no part in the columns.
  void add_note(std::string text) { rows_.push_back({std::move(text)}); }
  std::string render(std::string_view indent = "") const;

 private:
  std::vector<Row> rows_;
};

}  // namespace headway
