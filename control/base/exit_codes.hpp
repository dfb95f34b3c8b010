#pragma once

#include <fmt/core.h>

#include <cstdio>
#include <string>
#include <vector>

namespace headway {

inline constexpr int kExitSuccess = 0;
inline constexpr int kExitFailure = 1;
/// The command line or the configuration file is wrong.
inline constexpr int kExitBadInput = 2;
inline constexpr int kExitNoDaemon = 3;

/// Prints the faults of a configuration file, and returns the exit code for them.
inline int report_problems(const std::vector<std::string>& problems) {
  for (const std::string& problem : problems) fmt::print(stderr, "{}\n", problem);
  return kExitBadInput;
}

}  // namespace headway
