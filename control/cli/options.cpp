#include "cli/options.hpp"

#include <CLI/CLI.hpp>

#include "cli/exit_codes.hpp"
#include "config/config.hpp"
#include "config/metric_keys.hpp"

namespace headway {
namespace {

tl::expected<void, int> parse(CLI::App& app, int argc, char** argv) {
  app.set_version_flag("--version", app.get_name() + " " + HEADWAY_VERSION);
  try {
    app.parse(argc, argv);
    return {};
  } catch (const CLI::ParseError& error) {
    return tl::unexpected(app.exit(error) == 0 ? kExitSuccess : kExitBadInput);
  }
}

/// Each action is a name and its help, and takes one argument.
void add_actions(CLI::App& group, ClientOptions::Command command, const std::string& argument,
                 const std::vector<std::pair<std::string, std::string>>& actions,
                 ClientOptions& options) {
  group.require_subcommand(1);
  for (const auto& [name, help] : actions) {
    CLI::App* action = group.add_subcommand(name, help);
    action->add_option(argument, options.argument)->required();
    action->callback([&options, command, action] {
      options.command = command;
      options.subject = action->get_name();
    });
  }
}

void add_metric_action(CLI::App& action, bool only_identity, ClientOptions& options) {
  for (const MetricKey& key : kMetricKeys) {
    if (only_identity && !key.identifies) continue;
    std::string flag = "--" + std::string(key.name);
    std::ranges::replace(flag, '_', '-');
    action.add_option_function<std::string>(
        key.name == "service" ? "service," + flag : flag,
        [&options, &key](const std::string& value) {
          options.values[std::string(key.name)] = value;
        },
        std::string(key.help));
  }
  action.callback([&options, &action] {
    options.command = ClientOptions::Command::kMetric;
    options.subject = action.get_name();
  });
}

}  // namespace

tl::expected<DaemonOptions, int> parse_daemon_options(int argc, char** argv) {
  DaemonOptions options;
  CLI::App app("The Headway SRv6 headend. It runs in the foreground until SIGINT or SIGTERM.",
               "headwayd");
  app.add_option("-c,--config", options.config_path, "The TOML configuration")
      ->required()
      ->type_name("FILE");
  app.add_flag("-v,--verbose", options.verbose, "Also log each route that a peer sends");
  return parse(app, argc, argv).map([&] { return options; });
}

tl::expected<ClientOptions, int> parse_client_options(int argc, char** argv) {
  ClientOptions options;
  options.socket = kDefaultControlSocket;
  CLI::App app(
      "Looks into and drives a running headwayd, checks its files, and plays its BGP peers.",
      "headway");
  app.require_subcommand(1)->fallthrough();
  app.add_option("-s,--socket", options.socket, "The daemon's control socket")
      ->type_name("PATH")
      ->capture_default_str();
  app.add_flag("--json", options.json, "Print JSON instead of tables");

  const std::vector<std::string> subjects = {"policies", "routes", "services", "sids",
                                             "ports",    "bgp",    "counters", "status"};
  CLI::App* show = app.add_subcommand("show", "Show the daemon's state");
  show->add_option("subject", options.subject, "What to show")->check(CLI::IsMember(subjects));
  show->add_option("prefix", options.argument, "For routes: only those in or around this prefix");
  show->callback([&] {
    if (options.subject.empty()) throw CLI::RequiredError("One of " + joined(subjects, ", "));
  });

  CLI::App* check = app.add_subcommand("check", "Check a configuration file, without a daemon");
  check->add_option("file", options.argument, "The TOML file")->required()->type_name("FILE");
  check->add_flag("--announce", options.check_as_announcement,
                  "Check it as a file for `headway announce`");
  check->callback([&] { options.command = ClientOptions::Command::kCheck; });

  CLI::App* announce = app.add_subcommand(
      "announce",
      "Advertise a file's policies and metrics over BGP; SIGHUP sends what has changed in it");
  announce->add_option("file", options.argument, "The TOML file")->required()->type_name("FILE");
  announce->callback([&] { options.command = ClientOptions::Command::kAnnounce; });

  add_actions(*app.add_subcommand("policy", "Change the daemon's policies and steering, for good"),
              ClientOptions::Command::kPolicy, "file",
              {{"apply", "Add or replace the [[policy]] and [[steer]] tables of a TOML file"},
               {"delete", "Take away what was applied for those tables"}},
              options);
  CLI::App* metric = app.add_subcommand("metric", "Give the daemon a site's compute metrics")
                         ->require_subcommand(1);
  add_metric_action(
      *metric->add_subcommand("set", "Add or replace a report; what is left out is not kept"),
      false, options);
  add_metric_action(*metric->add_subcommand("delete", "Take a report away"), true, options);
  add_actions(*app.add_subcommand("bgp", "Act on a BGP peer"), ClientOptions::Command::kBgp, "peer",
              {{"refresh", "Ask it to send its routes again"},
               {"reset", "End its session, or let it back in after max_prefixes"}},
              options);

  return parse(app, argc, argv).map([&] { return options; });
}

}  // namespace headway
