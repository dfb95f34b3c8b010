#include "config/reader/file.hpp"

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <memory>
#include <set>
#include <system_error>

#include "config/reader/encoding.hpp"

namespace headway {
namespace {

Expected<std::string> read_file(const std::string& path) {
  const auto too_large = fail("it is larger than {} MiB", kMaxFileSize >> 20);
  std::error_code is_no_regular_file;
  const std::uintmax_t size = std::filesystem::file_size(path, is_no_regular_file);
  if (!is_no_regular_file && size > kMaxFileSize) return too_large;

  const std::unique_ptr<FILE, int (*)(FILE*)> file(std::fopen(path.c_str(), "rbe"), std::fclose);
  std::string content;
  std::array<char, 65'536> chunk{};
  while (file && std::feof(file.get()) == 0 && std::ferror(file.get()) == 0) {
    content.append(chunk.data(), std::fread(chunk.data(), 1, chunk.size(), file.get()));
    if (content.size() > kMaxFileSize) return too_large;
  }
  if (!file || std::ferror(file.get()) != 0) {
    return tl::unexpected(std::generic_category().message(errno));
  }
  return content;
}

ConfigErrors in_words(const std::vector<Problem>& problems, std::string_view file_name) {
  ConfigErrors errors;
  for (const auto& [line, key, message] : problems) {
    errors.push_back(
        fmt::format("{}:{}: {}{}{}", file_name, line, key, key.empty() ? "" : ": ", message));
  }
  return errors;
}

}  // namespace

tl::expected<std::string, ConfigErrors> read_config_file(const std::string& path) {
  auto bytes = read_file(path);
  if (!bytes) {
    return tl::unexpected(ConfigErrors{fmt::format("{}: cannot read: {}", path, bytes.error())});
  }
  return to_utf8(std::move(*bytes)).map_error([&](const Problem& problem) {
    return in_words({problem}, path);
  });
}

ConfigErrors read_toml(std::string_view text, std::string_view file_name,
                       const Section::Read& read) {
  auto [root, problems] = parse_toml(text);
  if (root) {
    std::set<unsigned> unreadable;
    for (const Problem& problem : problems) unreadable.insert(problem.line);
    for (Problem& problem : Section::read_document(*root, read)) {
      if (!unreadable.contains(problem.line)) problems.push_back(std::move(problem));
    }
  }
  std::ranges::stable_sort(problems, {}, &Problem::line);
  return in_words(problems, file_name);
}

}  // namespace headway
