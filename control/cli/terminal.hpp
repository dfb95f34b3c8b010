// Where the command's output goes.
#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

namespace headway {

/// What standard output can show.
struct Terminal {
  /// Color needs a terminal that is not dumb, and no NO_COLOR.
  static Terminal detect();

  bool is_terminal = false;
  bool has_color = false;
  bool has_utf8 = false;
  std::size_t columns = 100;
};

/// The width of UTF-8 text, in characters.
std::size_t width_of(std::string_view text);

/// A file, or standard output for "-". Each write is flushed, and throws if it fails.
class Output {
 public:
  explicit Output(const std::string& path = "-");

  void write(std::string_view text) const;

 private:
  std::string name_;
  std::unique_ptr<FILE, int (*)(FILE*)> file_;
};

}  // namespace headway
