// The command line of headway.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <tl/expected.hpp>

namespace headway {

struct ClientOptions {
  /// The command's words joined by dots, such as "show.routes". The RPC method has the same name.
  std::string command;
  std::map<std::string, std::string> params;

  std::string socket;
  bool json = false;
  // The file to read, and the file to write.
  std::string file;
  std::string output;
  bool check_as_announcement = false;
  bool watch = false;
  double interval = 1;
  std::uint64_t count = UINT64_MAX;
};

/// Returns an exit code instead, if it has printed help or an error.
tl::expected<ClientOptions, int> parse_client_options(int argc, char** argv);

}  // namespace headway
