#include "config/reader/encoding.hpp"

#include <fmt/core.h>
#include <iconv.h>

#include <algorithm>
#include <cstdint>

namespace headway {
namespace {

using namespace std::string_view_literals;

/// TOML starts with an ASCII character, so without a byte-order mark its zero bytes show the
/// encoding.
std::string_view encoding_of(std::string_view bytes) {
  const auto has_zeros_at = [&](std::size_t at, std::size_t count) {
    return bytes.size() >= at + count && bytes.substr(at, count) == "\0\0"sv.substr(0, count);
  };
  if (has_zeros_at(0, 2) || has_zeros_at(2, 2)) return "UTF-32";
  if (bytes.starts_with("\xff\xfe") || has_zeros_at(1, 1)) return "UTF-16LE";
  if (bytes.starts_with("\xfe\xff") || has_zeros_at(0, 1)) return "UTF-16BE";
  return "UTF-8";
}

tl::unexpected<Problem> refuse_after(std::string_view good_part, std::string_view fault) {
  const auto line = 1 + static_cast<unsigned>(std::ranges::count(good_part, '\n'));
  return tl::unexpected(Problem{line, {}, fmt::format("{}; save the file as UTF-8", fault)});
}

}  // namespace

tl::expected<std::string, Problem> to_utf8(std::string bytes) {
  const std::string encoding(encoding_of(bytes));
  if (encoding == "UTF-32") return refuse_after({}, "this is UTF-32, or not text");
  iconv_t converter = iconv_open("UTF-8", encoding.c_str());
  if (reinterpret_cast<std::intptr_t>(converter) == -1) {
    return refuse_after({}, "this system cannot read " + encoding);
  }
  std::string text(encoding == "UTF-8" ? bytes.size() : bytes.size() / 2 * 3, '\0');
  char* from = bytes.data();
  char* to = text.data();
  std::size_t unread = bytes.size();
  std::size_t room = text.size();
  iconv(converter, &from, &unread, &to, &room);
  iconv_close(converter);
  text.resize(text.size() - room);
  if (unread != 0) return refuse_after(text, "this line is not valid " + encoding);
  return text;
}

}  // namespace headway
