// headway: the operator's command. It links no DPDK.
#include <exception>
#include <nlohmann/json.hpp>
#include <system_error>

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

int show(const ClientOptions& options) {
  const Json request = {{"jsonrpc", "2.0"}, {"id", 1}, {"method", "show." + options.subject}};
  const auto line = exchange_line(options.socket, request.dump());
  if (!line) return complain(line.error(), kExitNoDaemon);
  const Json reply = Json::parse(*line);
  if (reply.contains("error")) return complain(reply["error"].value("message", ""), kExitFailure);

  if (options.json) {
    print_json(reply.at("result"));
  } else {
    fmt::print("{}", render(options.subject, reply.at("result")));
  }
  return kExitSuccess;
}

int check(const ClientOptions& options) {
  const auto config = load_config(
      options.subject, options.check_as_announcement ? Purpose::kAnnounce : Purpose::kHeadend);
  if (options.json) {
    print_json(
        {{"valid", config.has_value()}, {"errors", config ? ConfigErrors{} : config.error()}});
    return config ? kExitSuccess : kExitBadInput;
  }
  if (!config) return report_problems(config.error());
  fmt::print("{}: ok (ports {}, peers {}, steered prefixes {}, candidate paths {}, metrics {})\n",
             options.subject, config->dataplane.ports.size(), config->bgp.peers.size(),
             config->steers.size(), config->paths.size(), config->metrics.size());
  return kExitSuccess;
}

int run(int argc, char** argv) {
  const auto options = parse_client_options(argc, argv);
  if (!options) return options.error();
  if (options->command == ClientOptions::Command::kShow) return show(*options);
  if (options->command == ClientOptions::Command::kCheck) return check(*options);
  return announce(options->subject);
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
