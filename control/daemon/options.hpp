// The command line of headwayd.
#pragma once

#include <string>
#include <tl/expected.hpp>

namespace headway {

struct DaemonOptions {
  std::string config_path;
  bool verbose = false;
  // For a replay: the capture to read, the capture to write, and the name of the input port.
  std::string replay;
  std::string output;
  std::string on;
};

/// Returns an exit code instead, if it has printed help or an error.
tl::expected<DaemonOptions, int> parse_daemon_options(int argc, char** argv);

}  // namespace headway
