#pragma once

#include <filesystem>
#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "support/packets.hpp"

namespace headway::test {

using Input = std::span<const std::uint8_t>;

struct FuzzTarget {
  std::string_view name;
  void (*run)(Input input);
  /// Valid inputs to start from.
  std::vector<Bytes> (*seeds)();
};

extern const FuzzTarget kBgpTarget;
extern const FuzzTarget kConfigTarget;
extern const FuzzTarget kPipelineTarget;
extern const FuzzTarget kProbesTarget;
extern const FuzzTarget kSocketTarget;
extern const FuzzTarget kStateTarget;

/// A failure ends the process, which makes the input a finding.
inline void require(bool holds, const char* what) {
  if (!holds) throw std::logic_error(what);
}

inline std::string_view text_of(Input input) {
  return {reinterpret_cast<const char*>(input.data()), input.size()};
}
inline Bytes bytes_of(std::string_view text) { return {text.begin(), text.end()}; }

Bytes load_file(const std::filesystem::path& path);
void save_file(const std::filesystem::path& path, Input content);

}  // namespace headway::test
