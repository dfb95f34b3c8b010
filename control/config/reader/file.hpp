// Reads a TOML file of any kind into the type that its root reader returns.
#pragma once

#include <functional>
#include <string>
#include <string_view>
#include <tl/expected.hpp>
#include <vector>

#include "config/reader/section.hpp"

namespace headway {

/// One line for each fault: "FILE:LINE: KEY: what was expected".
using ConfigErrors = std::vector<std::string>;

/// Defines a kind of file, by reading its top-level table.
template <class T>
using RootReader = std::function<T(Section& root)>;

/// The file's text, converted to UTF-8.
tl::expected<std::string, ConfigErrors> read_config_file(const std::string& path);

/// Runs `read` on the top-level table, and returns the faults of syntax and of meaning together.
ConfigErrors read_toml(std::string_view text, std::string_view file_name,
                       const Section::Read& read);

template <class T>
tl::expected<T, ConfigErrors> parse_config(std::string_view text, std::string_view file_name,
                                           const RootReader<T>& reader) {
  T config;
  ConfigErrors errors = read_toml(text, file_name, [&](Section& root) { config = reader(root); });
  if (errors.empty()) return config;
  return tl::unexpected(std::move(errors));
}

template <class T>
tl::expected<T, ConfigErrors> load_config(const std::string& path, const RootReader<T>& reader) {
  return read_config_file(path).and_then(
      [&](const std::string& text) { return parse_config(text, path, reader); });
}

}  // namespace headway
