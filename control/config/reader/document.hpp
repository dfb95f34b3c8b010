// A TOML file as a plain tree. Every scalar is kept as text, so `100` and `"100"`, or a TOML time
// and a quoted one, are read by the same code.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

namespace headway {

struct Node {
  enum class Kind : std::uint8_t { kScalar, kArray, kTable };

  Kind kind = Kind::kTable;
  /// Empty for an array's element.
  std::string key;
  unsigned line = 1;
  std::string text;
  std::vector<Node> children;
};

struct Problem {
  unsigned line = 0;
  /// Such as "policy.path.preference"; empty for a fault of syntax.
  std::string key;
  std::string message;
};

struct Document {
  /// Absent if a fault of syntax hides what follows it. A value that cannot be read is empty.
  std::optional<Node> root;
  std::vector<Problem> problems;
};

Document parse_toml(std::string_view text);

}  // namespace headway
