// headway: the operator's command. It links no DPDK.
#include <exception>

#include "base/exit_codes.hpp"
#include "cli/client.hpp"
#include "cli/commands.hpp"

int main(int argc, char** argv) {
  using namespace headway;
  try {
    const auto options = parse_client_options(argc, argv);
    return options ? run_command(*options) : options.error();
  } catch (const std::exception& error) {
    const auto* failure = dynamic_cast<const Failure*>(&error);
    if (failure != nullptr) report_problems(failure->problems);
    fmt::print(stderr, "headway: {}\n", error.what());
    return failure != nullptr ? failure->exit_code : kExitFailure;
  }
}
