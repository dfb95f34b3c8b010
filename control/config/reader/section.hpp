// Reads one TOML table. A fault is noted and reading goes on, so one run reports them all; a key
// that nothing asked for is a fault too.
#pragma once

#include <functional>
#include <map>
#include <span>
#include <string>
#include <string_view>
#include <vector>

#include "base/expected.hpp"
#include "config/reader/document.hpp"
#include "model/limits.hpp"

namespace headway {

/// A `Parse` takes a std::string_view and returns an Expected value, whose error is a phrase that
/// can follow "expected". It must refuse the empty text, which stands for an array or a table.
class Section {
 public:
  using Read = std::function<void(Section&)>;

  /// Runs `read` on a whole document, and returns the first thousand faults, sorted by line.
  static std::vector<Problem> read_document(const Node& root, const Read& read);

  /// Runs `read` on the parameters of a command or method. The value of `list_key` is a
  /// comma-separated list.
  static std::vector<std::string> read_values(const std::map<std::string, std::string>& values,
                                              const Read& read, std::string_view list_key = {});

  bool has(std::string_view key) const { return find(key) != nullptr; }
  bool has_table(std::string_view key) const {
    return has(key) && find(key)->kind == Node::Kind::kTable;
  }

  // optional(), required() and list() return whether `out` was set.
  template <class T, class Parse>
  bool optional(std::string_view key, T& out, const Parse& parse) {
    const Node* node = take(key);
    return node != nullptr &&
           convert(*node, key, parse, [&](auto value) { out = std::move(value); });
  }

  template <class T, class Parse>
  bool required(std::string_view key, T& out, const Parse& parse) {
    if (!has(key)) missing(key, parse("").error());
    return optional(key, out, parse);
  }

  /// A single value stands for a list of one.
  template <class Container, class Parse>
  bool list(std::string_view key, Container& out, const Parse& parse) {
    const Node* node = take(key);
    if (node == nullptr || !is_within(*node, key, kMaxListSize, "values")) return false;
    out.clear();
    bool valid = true;
    for (const Node& element : elements(*node)) {
      valid &= convert(element, key, parse,
                       [&](auto value) { out.insert(out.end(), std::move(value)); });
    }
    return valid;
  }

  /// An optional text of up to `most` bytes, which no message quotes.
  void secret(std::string_view key, std::string& out, std::size_t most);

  /// Reads the table [key], if it is present.
  void table(std::string_view key, const Read& read);
  /// Reads each table [[key]], or notes a fault if there are more than `most`.
  void tables(std::string_view key, const Read& read, std::size_t most = kMaxFileValues);

  /// Notes a fault at the key's line, or at the table's line if the key is absent.
  void error(std::string_view key, std::string message);
  /// Notes a fault if the key is present.
  void refuse(std::string_view key, std::string_view reason);
  /// Skips a key that cannot be checked because of an earlier fault.
  void ignore(std::string_view key) { take(key); }

  /// Whether nothing in this table has been wrong so far, so that checks across keys make sense.
  bool is_sound() const { return problems_.size() == problems_before_; }

 private:
  Section(const Node& table, std::string path, std::vector<Problem>& problems)
      : table_(table),
        path_(std::move(path)),
        problems_(problems),
        problems_before_(problems.size()) {}

  template <class Parse, class Store>
  bool convert(const Node& node, std::string_view key, const Parse& parse, Store store) {
    auto value = parse(node.text);
    if (value) store(std::move(*value));
    if (!value) wrong_value(node, key, value.error());
    return value.has_value();
  }

  static std::span<const Node> elements(const Node& node);
  const Node* find(std::string_view key) const;
  const Node* take(std::string_view key);
  std::string path_to(std::string_view key) const;
  void note(unsigned line, std::string_view key, std::string message);
  bool is_within(const Node& node, std::string_view key, std::size_t most, std::string_view things);
  void missing(std::string_view key, std::string_view expected);
  void wrong_value(const Node& node, std::string_view key, std::string_view expected);
  void read_table(const Node& node, std::string_view key, std::string_view expected,
                  const Read& read);
  void report_unknown_keys();

  const Node& table_;
  std::string path_;
  std::vector<Problem>& problems_;
  std::size_t problems_before_;
  std::vector<std::string_view> known_keys_;
};

}  // namespace headway
