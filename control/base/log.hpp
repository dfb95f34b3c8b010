// The log, on standard error. All but debugging is rate-limited for each message in the source,
// because a peer can cause messages at will.
#pragma once

#include <fmt/core.h>

#include <cstdint>

namespace headway::log {

enum class Level : std::uint8_t { kDebug, kInfo, kWarning, kError };

void set_verbose(bool verbose);
bool is_verbose();

void write(Level level, fmt::string_view format, fmt::format_args args);

template <class... Args>
void debug(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kDebug, format, fmt::make_format_args(args...));
}

template <class... Args>
void info(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kInfo, format, fmt::make_format_args(args...));
}

template <class... Args>
void warn(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kWarning, format, fmt::make_format_args(args...));
}

template <class... Args>
void error(fmt::format_string<Args...> format, Args&&... args) {
  write(Level::kError, format, fmt::make_format_args(args...));
}

}  // namespace headway::log
