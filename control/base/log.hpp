// The log, on standard error. A peer can cause messages at will, so each call site of info(),
// warn() and error() has a rate limit of its own.
#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <source_location>
#include <string_view>
#include <type_traits>

namespace headway::log {

enum class Level : std::uint8_t { kDebug, kInfo, kWarning, kError };

/// A format string and its call site. A default argument cannot follow a parameter pack, so the
/// conversion from the string literal records the call site.
template <class... Args>
struct LocatedFormat {
  template <class Text>
  // NOLINTNEXTLINE(google-explicit-constructor)
  consteval LocatedFormat(const Text& literal,
                          std::source_location caller = std::source_location::current())
      : text(literal), site(caller) {}

  fmt::format_string<Args...> text;
  std::source_location site;
};

template <class... Args>
using Format = LocatedFormat<std::type_identity_t<Args>...>;

void set_verbose(bool verbose);
bool is_verbose();

void write(Level level, const std::source_location& site, fmt::string_view format,
           fmt::format_args args);

template <class... Args>
void debug(Format<Args...> format, Args&&... args) {
  write(Level::kDebug, format.site, format.text, fmt::make_format_args(args...));
}

template <class... Args>
void info(Format<Args...> format, Args&&... args) {
  write(Level::kInfo, format.site, format.text, fmt::make_format_args(args...));
}

template <class... Args>
void warn(Format<Args...> format, Args&&... args) {
  write(Level::kWarning, format.site, format.text, fmt::make_format_args(args...));
}

template <class... Args>
void error(Format<Args...> format, Args&&... args) {
  write(Level::kError, format.site, format.text, fmt::make_format_args(args...));
}

/// Logs why the program is about to exit. No rate limit applies.
void fatal(std::string_view reason);

}  // namespace headway::log
