#include "config/document.hpp"

#include <toml++/toml.h>

#include <sstream>

namespace headway {
namespace {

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
  try {
    return convert(toml::parse(text), {});
  } catch (const toml::parse_error& error) {
    return tl::unexpected(Problem{error.source().begin.line, {}, std::string(error.description())});
  }
}

}  // namespace headway
