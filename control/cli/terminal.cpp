#include "cli/terminal.hpp"

#include <sys/ioctl.h>
#include <unistd.h>

#include <algorithm>
#include <cstdlib>
#include <system_error>

#include "base/text.hpp"

namespace headway {
namespace {

std::string variable(const char* name) {
  const char* value = std::getenv(name);
  return value != nullptr ? value : "";
}

/// Judges by the locale's name, because a remote shell often has a locale that is not installed.
bool locale_is_utf8() {
  for (const char* name : {"LC_ALL", "LC_CTYPE", "LANG"}) {
    const std::string locale = lower_case(variable(name));
    if (!locale.empty()) return locale.find("utf") != std::string::npos;
  }
  return false;
}

}  // namespace

Terminal Terminal::detect() {
  Terminal terminal{.is_terminal = isatty(STDOUT_FILENO) != 0, .has_utf8 = locale_is_utf8()};
  terminal.has_color =
      terminal.is_terminal && variable("NO_COLOR").empty() && variable("TERM") != "dumb";
  if (winsize size{}; ioctl(STDOUT_FILENO, TIOCGWINSZ, &size) == 0 && size.ws_col != 0) {
    terminal.columns = size.ws_col;
  }
  terminal.columns = parse_number(variable("COLUMNS"), 1, 10'000).value_or(terminal.columns);
  return terminal;
}

std::size_t width_of(std::string_view text) {
  // UTF-8's continuation bytes take no room.
  return static_cast<std::size_t>(
      std::ranges::count_if(text, [](unsigned char c) { return (c & 0xc0) != 0x80; }));
}

Output::Output(const std::string& path)
    : name_(path == "-" ? "the output" : path),
      file_(path == "-" ? stdout : std::fopen(path.c_str(), "wbe"),
            path == "-" ? std::fflush : std::fclose) {
  if (!file_) throw std::system_error(errno, std::generic_category(), "cannot write " + name_);
}

void Output::write(std::string_view text) const {
  if (std::fwrite(text.data(), 1, text.size(), file_.get()) != text.size() ||
      std::fflush(file_.get()) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot write " + name_);
  }
}

}  // namespace headway
