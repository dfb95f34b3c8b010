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
};

struct ClientOptions {
  enum class Command : std::uint8_t { kShow, kCheck, kAnnounce, kPolicy, kBgp, kMetric };

  Command command = Command::kShow;
  std::string socket;
  bool json = false;
  /// What to show, or what to do to policies, a peer or a metric.
  std::string subject;
  /// The file, the peer or the prefix.
  std::string argument;
  /// The keys of a metric.
  std::map<std::string, std::string> values;
  bool check_as_announcement = false;
};

// Instead of options, these may return an exit code, having printed help or an error.
tl::expected<DaemonOptions, int> parse_daemon_options(int argc, char** argv);
tl::expected<ClientOptions, int> parse_client_options(int argc, char** argv);

}  // namespace headway
