#include "config/reader/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <sstream>

#include "base/text.hpp"
#include "model/limits.hpp"

namespace headway {
namespace {

constexpr unsigned kMaxKeyParts = 16;
/// toml++ stops at a fault, so each one costs another reading of the file.
constexpr std::size_t kMaxReadings = 100;
constexpr std::size_t kMaxBytesReread = 8U << 20;

/// Where the string or comment that starts at `at` ends.
std::size_t end_of_text(std::string_view text, std::size_t at) {
  const char opener = text[at];
  if (opener == '#') return std::min(text.find('\n', at), text.size()) - 1;
  const std::string triple(3, opener);
  const std::string_view quote =
      std::string_view(triple).substr(0, text.substr(at, 3) == triple ? 3 : 1);
  for (at += quote.size(); at < text.size() && text.substr(at, quote.size()) != quote; ++at) {
    if (opener == '"' && text[at] == '\\') ++at;
  }
  // A multi-line string may end in quotes of its own.
  return quote.size() == 1 ? at : std::min(text.find_first_not_of(opener, at), text.size()) - 1;
}

/// toml++ lacks two limits. A deeply dotted key would overflow its stack, and a value of two bytes
/// costs it two hundred in memory.
std::optional<Problem> find_excess(std::string_view text) {
  unsigned parts = 1;
  std::size_t values = 0;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const auto here = [&](std::string message) {
      const auto line = 1 + static_cast<unsigned>(std::ranges::count(text.substr(0, at), '\n'));
      return Problem{line, {}, std::move(message)};
    };
    const char c = text[at];
    if (c == '"' || c == '\'' || c == '#') at = end_of_text(text, at);
    if (c == '=' || c == ',' || c == '\n') parts = 1;
    if (c == '.' && ++parts > kMaxKeyParts) return here("a dotted key has too many parts");
    if ((c == '=' || c == ',' || c == '[' || c == '.') && ++values > kMaxFileValues) {
      return here(fmt::format("a file holds at most {} keys and values", kMaxFileValues));
    }
  }
  return std::nullopt;
}

std::string_view line_of(std::string_view text, unsigned number) {
  for (; number > 1; --number) text.remove_prefix(std::min(text.find('\n'), text.size() - 1) + 1);
  return text.substr(0, text.find('\n'));
}

/// toml++ quotes what it could not read, which must not happen to a password.
std::string describe_fault(std::string_view description, std::string_view line) {
  if (lower_case(line).find("passw") == std::string::npos) return std::string(description);
  return "this line is not valid TOML; a password needs quotes, and may be given once";
}

/// A replacement for a faulty line, so that reading can go on. Only a whole `key = value` has one.
std::optional<std::string> stand_in_for(std::string_view line, std::string_view description) {
  const std::size_t equals = line.find_first_of("=[{\"'#");
  if (equals == std::string_view::npos || line[equals] != '=' ||
      std::ranges::count(line, '[') != std::ranges::count(line, ']')) {
    return std::nullopt;
  }
  if (description.find("cannot redefine") != std::string_view::npos) return std::string();
  return fmt::format("{}= ''", line.substr(0, equals));
}

/// Finds how a value was written. toml++ rounds a number to a double and a time to the nanosecond,
/// and a time must be exact or refused.
class Spellings {
 public:
  explicit Spellings(std::string_view text) : text_(text) {}

  /// For a value on one line, in ASCII.
  std::string_view of(const toml::node& value) {
    if (line_starts_.empty()) index();
    const toml::source_region& region = value.source();
    const std::size_t start = line_starts_.at(region.begin.line - 1) + region.begin.column - 1;
    const std::string_view rest = std::string_view(columns_).substr(start);
    const std::string_view written = rest.substr(0, rest.find_first_of(",]}#\r\n"));
    return written.substr(0, written.find_last_not_of(" \t") + 1);
  }

 private:
  void index() {
    if (text_.starts_with("\xef\xbb\xbf")) text_.remove_prefix(3);
    line_starts_.push_back(0);
    for (const char c : text_) {
      if ((c & 0xc0) != 0x80) columns_ += c;
      if (c == '\n') line_starts_.push_back(columns_.size());
    }
  }

  std::string_view text_;
  /// The text without UTF-8's continuation bytes, because toml++ counts columns in code points.
  std::string columns_;
  std::vector<std::size_t> line_starts_;
};

/// Plain decimals: those that were written, or for a number with an exponent the shortest.
std::string decimals_for(double value, std::string_view written) {
  if (written.find_first_of("eE") != std::string_view::npos) {
    std::array<char, 400> text{};
    const std::string plain(
        text.data(), std::to_chars(text.begin(), text.end(), value, std::chars_format::fixed).ptr);
    return plain.find('.') != std::string::npos ? plain : plain + ".0";
  }
  std::string text(written);
  std::erase_if(text, [](char c) { return c == '_' || c == '+'; });
  return text;
}

Node convert(const toml::node& source, std::string_view key, Spellings& spellings) {
  Node node{
      Node::Kind::kScalar, std::string(key), std::max(source.source().begin.line, 1U), {}, {}};
  if (const auto* table = source.as_table()) {
    node.kind = Node::Kind::kTable;
    for (const auto& [name, child] : *table) {
      node.children.push_back(convert(child, name.str(), spellings));
    }
  } else if (const auto* array = source.as_array()) {
    node.kind = Node::Kind::kArray;
    for (const toml::node& child : *array) node.children.push_back(convert(child, {}, spellings));
  } else if (const auto* string = source.as_string()) {
    node.text = string->get();
  } else if (const auto* integer = source.as_integer()) {
    node.text = std::to_string(integer->get());
  } else if (const auto* number = source.as_floating_point()) {
    node.text = decimals_for(number->get(), spellings.of(source));
  } else if (source.is_date_time()) {
    node.text = spellings.of(source);
  } else {
    std::ostringstream text;
    source.visit([&](const auto& value) { text << value; });
    node.text = text.str();
  }
  return node;
}

}  // namespace

Document parse_toml(std::string_view text) {
  Document document;
  auto& problems = document.problems;
  std::string mended;
  while (problems.size() < kMaxReadings && problems.size() * text.size() <= kMaxBytesReread) {
    // Checked on each reading, because an unclosed quote may have hidden the rest of the file.
    if (auto excess = find_excess(text)) {
      problems.push_back(std::move(*excess));
      break;
    }
    try {
      Spellings spellings(text);
      document.root = convert(toml::parse(text), {}, spellings);
      break;
    } catch (const toml::parse_error& error) {
      const unsigned number = error.source().begin.line;
      // The fault lay in a line above.
      if (!problems.empty() && problems.back().line >= number) break;
      const std::string_view line = line_of(text, number);
      problems.push_back({number, {}, describe_fault(error.description(), line)});
      const auto stand_in = stand_in_for(line, error.description());
      if (!stand_in) break;
      const auto start = static_cast<std::size_t>(line.data() - text.data());
      mended = std::string(text).replace(start, line.size(), *stand_in);
      text = mended;
    }
  }
  return document;
}

}  // namespace headway
