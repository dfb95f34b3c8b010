// The command lines of both programs.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <tl/expected.hpp>

namespace headway {

struct DaemonOptions {
  std::string config_path;
  bool verbose = false;
  /// For a replay: two captures, and the name of the port at which the first arrives.
  std::string replay;
  std::string output;
  std::string on;
};

struct ClientOptions {
  /// Its words with dots between, such as "show.routes". That is also its method, if it has one.
  std::string command;
  std::map<std::string, std::string> params;

  std::string socket;
  bool json = false;
  /// To read, and to write.
  std::string file;
  std::string output;
  bool check_as_announcement = false;
  bool watch = false;
  double interval = 1;
  std::uint64_t count = UINT64_MAX;
};

// Instead of options, these may return an exit code, having printed help or an error.
tl::expected<DaemonOptions, int> parse_daemon_options(int argc, char** argv);
tl::expected<ClientOptions, int> parse_client_options(int argc, char** argv);

}  // namespace headway
