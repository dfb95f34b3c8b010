#include "config/document.hpp"

#include <toml++/toml.h>

#include <algorithm>
#include <optional>
#include <sstream>

namespace headway {
namespace {

constexpr unsigned kMaxKeyParts = 16;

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

/// toml++ bounds the nesting of values but not that of dotted keys, and its recursion would
/// overflow the stack. Returns the line of a key that is too deep.
std::optional<unsigned> find_deep_key(std::string_view text) {
  unsigned parts = 1;
  for (std::size_t at = 0; at < text.size(); ++at) {
    const char c = text[at];
    if (c == '"' || c == '\'' || c == '#') at = end_of_text(text, at);
    if (c == '=' || c == ',' || c == '\n') parts = 1;
    if (c == '.' && ++parts > kMaxKeyParts) {
      return 1 + static_cast<unsigned>(std::ranges::count(text.substr(0, at), '\n'));
    }
  }
  return std::nullopt;
}

Node convert(const toml::node& source, std::string_view key) {
  Node node{
      Node::Kind::kScalar, std::string(key), std::max(source.source().begin.line, 1U), {}, {}};
  if (const auto* table = source.as_table()) {
    node.kind = Node::Kind::kTable;
    for (const auto& [name, child] : *table) node.children.push_back(convert(child, name.str()));
  } else if (const auto* array = source.as_array()) {
    node.kind = Node::Kind::kArray;
    for (const toml::node& child : *array) node.children.push_back(convert(child, {}));
  } else if (const auto* string = source.as_string()) {
    node.text = string->get();
  } else if (const auto* integer = source.as_integer()) {
    node.text = std::to_string(integer->get());
  } else {
    std::ostringstream text;
    source.visit([&](const auto& value) { text << value; });
    node.text = text.str();
  }
  return node;
}

}  // namespace

tl::expected<Node, Problem> parse_toml(std::string_view text) {
  if (text.substr(0, 4).find('\0') != std::string_view::npos || text.starts_with("\xff\xfe")) {
    return tl::unexpected(Problem{1, {}, "the file seems to be UTF-16; save it as UTF-8"});
  }
  if (const auto line = find_deep_key(text)) {
    return tl::unexpected(Problem{*line, {}, "a dotted key has too many parts"});
  }
  try {
    return convert(toml::parse(text), {});
  } catch (const toml::parse_error& error) {
    return tl::unexpected(Problem{error.source().begin.line, {}, std::string(error.description())});
  }
}

}  // namespace headway
