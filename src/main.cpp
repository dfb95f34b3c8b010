// headwayd: the one place where the two planes meet.
#include <sys/resource.h>

#include <exception>

#include "base/event_loop.hpp"
#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "cli/exit_codes.hpp"
#include "cli/options.hpp"
#include "config/config.hpp"
#include "daemon/control_plane.hpp"
#include "dataplane.hpp"

// For jemalloc. Faults and TLB misses on small pages are much of the time that a large table takes
// to load.
extern "C" {
const char* malloc_conf = "thp:always,narenas:1";  // NOLINT(misc-use-internal-linkage)
}

namespace headway {
namespace {

constexpr std::chrono::milliseconds kLinkPoll{50};

void follow_links(Dataplane& dataplane, Timer& timer) {
  dataplane.follow_links();
  timer.start(kLinkPoll, [&] { follow_links(dataplane, timer); });
}

/// Each TAP takes a descriptor for each worker, and the usual soft limit is 1,024.
void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int run(const DaemonOptions& options) {
  allow_all_descriptors();
  log::set_verbose(options.verbose);
  EventLoop loop;
  loop.on_termination([&] { loop.stop(); });
  loop.on_hangup([] { log::warn("SIGHUP is ignored; a new configuration takes a restart"); });
  const auto config = load_config(options.config_path, Purpose::kHeadend);
  if (!config) return report_problems(config.error());
  for (const std::string& warning : find_warnings(*config)) log::warn("{}", warning);

  // Whatever can fail without a port having been touched fails first.
  const SystemClock clock;
  Claims claims(loop, clock, *config);
  Dataplane dataplane(config->dataplane, clock,
                      [](const std::string& text) { log::warn("{}", text); });
  ControlPlane control(loop, clock, *config, claims, dataplane.ports(), dataplane.publisher(),
                       dataplane.statistics(), dataplane.notices());
  Timer link_timer(loop);
  follow_links(dataplane, link_timer);
  dataplane.start();
  control.serve();
  log::info("the workers use {} instructions", name_of(dataplane.instructions()));
  log::info("forwarding; the control socket is {}", config->control_socket);
  loop.run();
  log::info("stopping");
  control.stop();
  return kExitSuccess;
}

}  // namespace
}  // namespace headway

int main(int argc, char** argv) {
  using namespace headway;
  try {
    const auto options = parse_daemon_options(argc, argv);
    return options ? run(*options) : options.error();
  } catch (const std::exception& error) {
    log::error("{}", error.what());
    return kExitFailure;
  }
}
