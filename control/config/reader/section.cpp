#include "config/reader/section.hpp"

#include <algorithm>
#include <array>
#include <numeric>
#include <ranges>

#include "base/text.hpp"

namespace headway {
namespace {

constexpr std::size_t kLongestQuote = 60;
constexpr std::size_t kMaxProblems = 1000;

constexpr std::array<std::pair<std::string_view, std::string_view>, 4> kBritishKeys = {
    {{"behaviour", "behavior"},
     {"colour", "color"},
     {"flavours", "flavors"},
     {"neighbour", "neighbor"}}};

struct TooManyProblems : std::exception {};

std::size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char from : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t j = 1; j <= b.size(); ++j) {
      const std::size_t replaced = diagonal + (from == b[j - 1] ? 0 : 1);
      diagonal = std::exchange(row[j], std::min({replaced, row[j] + 1, row[j - 1] + 1}));
    }
  }
  return row.back();
}

std::string shown(std::string_view text) {
  const std::string_view head = text.substr(0, kLongestQuote);
  return printable({reinterpret_cast<const std::uint8_t*>(head.data()), head.size()}) +
         (head == text ? "" : "...");
}

std::string describe(const Node& node) {
  if (node.kind == Node::Kind::kScalar) return fmt::format("\"{}\"", shown(node.text));
  return node.kind == Node::Kind::kArray ? "an array" : "a table";
}

}  // namespace

std::vector<Problem> Section::read_document(const Node& root, const Read& read) {
  std::vector<Problem> problems;
  Section section(root, {}, problems);
  bool is_whole = true;
  try {
    read(section);
    section.report_unknown_keys();
  } catch (const TooManyProblems&) {
    is_whole = false;
  }
  std::ranges::stable_sort(problems, {}, &Problem::line);
  if (!is_whole) problems.push_back({problems.back().line, {}, "there are more faults than these"});
  return problems;
}

std::vector<std::string> Section::read_values(const std::map<std::string, std::string>& values,
                                              const Read& read, std::string_view list_key) {
  Node table;
  for (const auto& [key, text] : values) {
    Node& node = table.children.emplace_back(Node{Node::Kind::kScalar, key, 1, text, {}});
    if (key != list_key) continue;
    node.kind = Node::Kind::kArray;
    for (const auto part : std::views::split(text, ',')) {
      node.children.push_back({Node::Kind::kScalar, {}, 1, {part.begin(), part.end()}, {}});
    }
  }
  std::vector<std::string> errors;
  for (const auto& [line, key, message] : read_document(table, read)) {
    errors.push_back(key.empty() ? message : fmt::format("{}: {}", key, message));
  }
  return errors;
}

void Section::secret(std::string_view key, std::string& out, std::size_t most) {
  const Node* node = take(key);
  if (node == nullptr) return;
  if (node->text.empty() || node->text.size() > most) {
    return error(key, fmt::format("expected a text of 1 to {} bytes", most));
  }
  out = node->text;
}

void Section::table(std::string_view key, const Read& read) {
  if (const Node* node = take(key)) {
    read_table(*node, key, fmt::format("a [{}] table", path_to(key)), read);
  }
}

void Section::tables(std::string_view key, const Read& read, std::size_t most) {
  const Node* node = take(key);
  if (node == nullptr) return;
  const std::string expected = fmt::format("[[{}]] tables", path_to(key));
  if (!is_within(*node, key, most, expected)) return;
  for (const Node& element : elements(*node)) read_table(element, key, expected, read);
}

void Section::read_table(const Node& node, std::string_view key, std::string_view expected,
                         const Read& read) {
  if (node.kind != Node::Kind::kTable) return wrong_value(node, key, expected);
  Section section(node, path_to(key), problems_);
  read(section);
  section.report_unknown_keys();
}

void Section::error(std::string_view key, std::string message) {
  const Node* node = find(key);
  note(node != nullptr ? node->line : table_.line, key, std::move(message));
}

void Section::note(unsigned line, std::string_view key, std::string message) {
  if (problems_.size() == kMaxProblems) throw TooManyProblems();
  problems_.push_back({line, path_to(key), std::move(message)});
}

bool Section::is_within(const Node& node, std::string_view key, std::size_t most,
                        std::string_view things) {
  const auto all = elements(node);
  if (all.size() <= most) return true;
  note(all[most].line, key,
       fmt::format("expected at most {} {}, found {}", most, things, all.size()));
  return false;
}

void Section::refuse(std::string_view key, std::string_view reason) {
  if (take(key) != nullptr) error(key, std::string(reason));
}

std::span<const Node> Section::elements(const Node& node) {
  return node.kind == Node::Kind::kArray ? std::span(node.children) : std::span(&node, 1);
}

const Node* Section::find(std::string_view key) const {
  auto node = std::ranges::find(table_.children, key, &Node::key);
  for (const auto& [british, american] : kBritishKeys) {
    if (node == table_.children.end() && key == american) {
      node = std::ranges::find(table_.children, british, &Node::key);
    }
  }
  return node != table_.children.end() ? &*node : nullptr;
}

const Node* Section::take(std::string_view key) {
  known_keys_.push_back(key);
  return find(key);
}

std::string Section::path_to(std::string_view key) const {
  if (const Node* node = find(key)) key = node->key;  // Errors use the file's spelling.
  return fmt::format("{}{}{}", path_, path_.empty() || key.empty() ? "" : ".", shown(key));
}

void Section::missing(std::string_view key, std::string_view expected) {
  error(key, fmt::format("missing; expected {}", expected));
}

void Section::wrong_value(const Node& node, std::string_view key, std::string_view expected) {
  note(node.line, key, fmt::format("expected {}, found {}", expected, describe(node)));
}

void Section::report_unknown_keys() {
  for (const Node& child : table_.children) {
    if (std::ranges::count(known_keys_, child.key) != 0) continue;
    const auto is_spelled_so = [&](std::string_view known) { return find(known) == &child; };
    if (std::ranges::any_of(known_keys_, is_spelled_so)) continue;
    const std::string written = lower_case(child.key.substr(0, kLongestQuote));
    const auto distance = [&](std::string_view known) { return edit_distance(written, known); };
    const std::string_view nearest = std::ranges::min(known_keys_, {}, distance);
    std::string hint = fmt::format("did you mean \"{}\"?", nearest);
    if (has(nearest)) hint = fmt::format("\"{}\" is given already", nearest);
    if (distance(nearest) > 2) hint = "expected one of " + joined(known_keys_, ", ");
    note(child.line, child.key, "unknown key; " + hint);
  }
}

}  // namespace headway
