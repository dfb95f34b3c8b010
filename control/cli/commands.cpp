#include "cli/commands.hpp"

#include <nlohmann/json.hpp>

#include "announce/announce.hpp"
#include "api/show/methods.hpp"
#include "base/exit_codes.hpp"
#include "base/system_clock.hpp"
#include "bgp/wire/rules.hpp"
#include "cli/chart.hpp"
#include "cli/client.hpp"
#include "cli/render.hpp"
#include "compile/publish/null_publisher.hpp"
#include "config/files.hpp"
#include "predict/offline.hpp"

namespace headway {
namespace {

constexpr std::size_t kFlowsShown = 1000;

bool has_default_limit(const ClientOptions& options) {
  return options.command == "show.flows" && !options.json && !options.params.contains("limit");
}

int call(const ClientOptions& options) {
  Json params = options.params;
  if (has_default_limit(options)) params["limit"] = kFlowsShown;
  if (options.watch) return watch(options, params);
  const Json result = Connection(options.socket).call(options.command, params);
  Output().write(result_text(options, result));
  // A script that tries a reload first must be able to tell that it would be refused.
  return options.command == "reload" && result.at("needs_restart") ? kExitBadInput : kExitSuccess;
}

int change_policies(const ClientOptions& options) {
  const auto toml = read_config_file(options.file == "-" ? "/dev/stdin" : options.file);
  if (!toml) return report_problems(toml.error());
  // The daemon checks the text again. The summary below needs its counts.
  const bool applying = options.command == "policy.apply";
  const auto config =
      parse_config(*toml, options.file, applying ? policy_apply_file() : policy_delete_file());
  if (!config) return report_problems(config.error());
  const Json result =
      Connection(options.socket).call(options.command, {{"toml", *toml}, {"name", options.file}});
  Output().write(options.json ? json_text(result)
                              : fmt::format("{}: policies {}, steered prefixes {}\n",
                                            applying ? "applied" : "deleted",
                                            config->policies.size(), config->steer_count()));
  return kExitSuccess;
}

int check(const ClientOptions& options) {
  const auto config =
      load_config(options.file, options.check_as_announcement ? announce_file(bgp::kWireRules)
                                                              : headend_file(bgp::kWireRules));
  const auto warnings =
      config && !options.check_as_announcement ? find_warnings(*config) : ConfigErrors{};
  if (options.json) {
    Output().write(json_text({{"valid", config.has_value()},
                              {"errors", config ? ConfigErrors{} : config.error()},
                              {"warnings", warnings}}));
    return config ? kExitSuccess : kExitBadInput;
  }
  if (!config) return report_problems(config.error());
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "{}: warning: {}\n", options.file, warning);
  }
  Output().write(fmt::format(
      "{}: ok (ports {}, peers {}, steered prefixes {}, candidate paths {}, metrics {})\n",
      options.file, config->dataplane.ports.size(), config->bgp.peers.size(), config->steer_count(),
      config->path_count(), config->metrics.size()));
  return kExitSuccess;
}

/// What a daemon with that file would answer.
Json offline_timeline(const Config& config, const Json& params) {
  const SystemClock clock;
  NullPublisher publisher;
  OfflineHeadend headend(config, publisher);
  headend.advance_to(clock.now().wall);
  RpcDispatcher methods;
  add_timeline_method(methods, headend.compiler(), clock);
  std::string reply;
  methods.handle(request_for("timeline", params),
                 [&](JsonText text) { reply = text.take(kUntilDone); });
  return result_in(reply);
}

int timeline(const ClientOptions& options) {
  Json result;
  if (options.file.empty()) {
    result = Connection(options.socket).call("timeline", options.params);
  } else {
    const auto config = load_config(options.file == "-" ? "/dev/stdin" : options.file,
                                    timeline_file(bgp::kWireRules));
    if (!config) return report_problems(config.error());
    result = offline_timeline(*config, options.params);
  }
  if (!options.output.empty()) Output(options.output).write(chart_svg(Timetable(result)));
  if (options.json) {
    Output().write(json_text(result));
  } else if (options.output.empty()) {
    Output().write(chart_text(Timetable(result), Terminal::detect()));
  }
  return kExitSuccess;
}

}  // namespace

std::string json_text(const Json& value, int indent) {
  return value.dump(indent, ' ', false, Json::error_handler_t::replace) + "\n";
}

std::string result_text(const ClientOptions& options, const Json& result) {
  if (options.json) return json_text(result, options.watch ? -1 : 2);
  std::string text = render(options.command, result);
  if (has_default_limit(options) && result.at("flows").size() == kFlowsShown) {
    text += fmt::format("the first {} are shown; narrow them down, or give --limit\n", kFlowsShown);
  }
  return text;
}

int run_command(const ClientOptions& options) {
  const std::string& command = options.command;
  if (command == "announce") return announce(options.file);
  if (command == "check") return check(options);
  if (command == "timeline") return timeline(options);
  if (command == "trace") return follow_trace(options);
  if (command == "capture") return follow_capture(options);
  if (command == "events") return follow_events(options);
  return command.starts_with("policy.") ? change_policies(options) : call(options);
}

}  // namespace headway
