// headway: the operator's command. It links no DPDK.
#include <exception>
#include <nlohmann/json.hpp>
#include <system_error>

#include "api/rpc.hpp"
#include "cli/announce.hpp"
#include "cli/client.hpp"
#include "cli/exit_codes.hpp"
#include "cli/options.hpp"
#include "cli/render.hpp"
#include "config/config.hpp"

namespace headway {
namespace {

void print_json(const Json& value) {
  fmt::print("{}\n", value.dump(2, ' ', false, Json::error_handler_t::replace));
}

int complain(std::string_view message, int exit_code) {
  fmt::print(stderr, "headway: {}\n", message);
  return exit_code;
}

/// Calls a method, and prints its result as JSON or as `text_of` gives it.
int call(const ClientOptions& options, const std::string& method, const Json& params,
         const std::function<std::string(const Json&)>& text_of) {
  const Json request = {{"jsonrpc", "2.0"}, {"id", 1}, {"method", method}, {"params", params}};
  const std::string text = request.dump(-1, ' ', false, Json::error_handler_t::replace);
  if (text.size() > RpcDispatcher::kMaxRequestSize) {
    return complain(fmt::format("a request holds at most {} bytes; split the file",
                                RpcDispatcher::kMaxRequestSize),
                    kExitBadInput);
  }
  const auto line = exchange_line(options.socket, text);
  if (!line) return complain(line.error(), kExitNoDaemon);
  const Json reply = Json::parse(*line);
  if (const auto error = reply.find("error"); error != reply.end()) {
    report_problems(error->value("data", ConfigErrors{}));
    return complain(error->value("message", ""),
                    error->at("code") == RpcError::kInvalidParams ? kExitBadInput : kExitFailure);
  }

  if (options.json) {
    print_json(reply.at("result"));
  } else {
    fmt::print("{}", text_of(reply.at("result")));
  }
  return kExitSuccess;
}

int show(const ClientOptions& options) {
  return call(options, "show." + options.subject,
              options.argument.empty() ? Json::object() : Json{{"prefix", options.argument}},
              [&](const Json& result) { return render(options.subject, result); });
}

int change_policies(const ClientOptions& options) {
  const auto toml = read_config_file(options.argument == "-" ? "/dev/stdin" : options.argument);
  if (!toml) return report_problems(toml.error());
  // JSON cannot carry a file in a wrong encoding as it is, so the faults are looked for here too.
  const bool applying = options.subject == "apply";
  const auto config =
      parse_config(*toml, options.argument, applying ? Purpose::kApply : Purpose::kDelete);
  if (!config) return report_problems(config.error());
  return call(options, "policy." + options.subject, {{"toml", *toml}, {"name", options.argument}},
              [&](const Json&) {
                return fmt::format("{}: policies {}, steered prefixes {}\n",
                                   applying ? "applied" : "deleted", config->policies.size(),
                                   config->steer_count());
              });
}

/// For a method whose success needs no words.
int act(const ClientOptions& options, const std::string& group, const Json& params) {
  return call(options, group + "." + options.subject, params,
              [](const Json&) { return std::string(); });
}

int check(const ClientOptions& options) {
  const auto config = load_config(
      options.argument, options.check_as_announcement ? Purpose::kAnnounce : Purpose::kHeadend);
  const auto warnings =
      config && !options.check_as_announcement ? find_warnings(*config) : ConfigErrors{};
  if (options.json) {
    print_json({{"valid", config.has_value()},
                {"errors", config ? ConfigErrors{} : config.error()},
                {"warnings", warnings}});
    return config ? kExitSuccess : kExitBadInput;
  }
  if (!config) return report_problems(config.error());
  for (const std::string& warning : warnings) {
    fmt::print(stderr, "{}: warning: {}\n", options.argument, warning);
  }
  fmt::print("{}: ok (ports {}, peers {}, steered prefixes {}, candidate paths {}, metrics {})\n",
             options.argument, config->dataplane.ports.size(), config->bgp.peers.size(),
             config->steer_count(), config->paths.size(), config->metrics.size());
  return kExitSuccess;
}

int run(int argc, char** argv) {
  const auto options = parse_client_options(argc, argv);
  if (!options) return options.error();
  using Command = ClientOptions::Command;
  switch (options->command) {
    case Command::kShow: return show(*options);
    case Command::kCheck: return check(*options);
    case Command::kPolicy: return change_policies(*options);
    case Command::kBgp: return act(*options, "bgp", {{"peer", options->argument}});
    case Command::kMetric: return act(*options, "metric", options->values);
    case Command::kAnnounce: break;
  }
  return announce(options->argument);
}

}  // namespace
}  // namespace headway

int main(int argc, char** argv) {
  try {
    const int exit_code = headway::run(argc, argv);
    if (std::fflush(stdout) != 0) {
      throw std::system_error(errno, std::generic_category(), "cannot write the output");
    }
    return exit_code;
  } catch (const std::exception& error) {
    return headway::complain(error.what(), headway::kExitFailure);
  }
}
