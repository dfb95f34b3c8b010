#include "daemon/options.hpp"

#include "base/command_line.hpp"

namespace headway {
namespace {

void declare_daemon_options(const CommandLine& line, DaemonOptions& options) {
  line.option("-c,--config", "FILE", "The TOML configuration", options.config_path).required();
  line.flag("-v,--verbose", "Also log each route that a peer sends", options.verbose);
  const CommandLine::Option replay =
      line.option("--replay", "FILE",
                  "Open no port, but forward this capture's packets at the times that it gives",
                  options.replay);
  const CommandLine::Option output =
      line.option("-o,--output", "FILE", "The capture to write what leaves into", options.output);
  replay.needs(output);
  output.needs(replay);
  line.option("--on", "NAME", "The [[port]] on which they arrive; default: the first access port",
              options.on)
      .needs(replay);
  // An empty name must not start a daemon in place of a replay.
  replay.check([](const std::string& name) { return name.empty() ? "expected a file" : ""; });
}

}  // namespace

tl::expected<DaemonOptions, int> parse_daemon_options(int argc, char** argv) {
  const CommandLine::Program program{
      .name = "headwayd",
      .description =
          "The Headway SRv6 headend. It runs in the foreground until SIGINT or SIGTERM, and "
          "reloads its file on SIGHUP.",
      .examples = {"headwayd --config /etc/headway/headend.toml",
                   "headwayd --config headend.toml --replay week.pcap --output steered.pcap"},
      .exit_codes = "0 success, 1 failure, 2 a wrong command line or file."};
  DaemonOptions options;
  const auto declare = [&](const CommandLine& line) { declare_daemon_options(line, options); };
  return CommandLine::parse(program, argc, argv, declare).map([&] { return options; });
}

}  // namespace headway
