// headwayd: the one place where the two planes meet.
#include <sys/resource.h>
#include <systemd/sd-daemon.h>

#include <exception>
#include <filesystem>

#include "base/event_loop.hpp"
#include "base/exit_codes.hpp"
#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"
#include "config/reader/values.hpp"
#include "daemon/control_plane.hpp"
#include "daemon/options.hpp"
#include "daemon/privileges.hpp"
#include "dataplane.hpp"
#include "predict/offline.hpp"
#include "replay/replay.hpp"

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

void log_warning(const std::source_location& site, const std::string& text) {
  log::write(log::Level::kWarning, site, "{}", fmt::make_format_args(text));
}

/// Each TAP takes a descriptor for each worker, and the usual soft limit is 1,024.
void allow_all_descriptors() {
  rlimit limit{};
  if (getrlimit(RLIMIT_NOFILE, &limit) != 0) return;
  limit.rlim_cur = limit.rlim_max;
  setrlimit(RLIMIT_NOFILE, &limit);
}

int replay(const DaemonOptions& options) {
  const auto config = load_config(options.config_path, headend_file(bgp::kWireRules));
  if (!config) return report_problems(config.error());
  const auto& ports = config->dataplane.ports;
  const auto port =
      options.on.empty() ? first_access_port(ports) : parse_port_name(ports, options.on);
  if (!port) return report_problems({"--on: expected " + port.error()});
  for (const std::string& source : {options.replay, options.config_path}) {
    if (std::error_code absent; std::filesystem::equivalent(source, options.output, absent)) {
      return report_problems({"--output: that would overwrite " + source});
    }
  }
  CaptureReader input(options.replay);
  Replay dataplane(config->dataplane);
  OfflineHeadend control(*config, dataplane.publisher());
  CaptureWriter output(options.output);
  dataplane.run(input, *port, output, [&](Instant now) { control.advance_to(now); });
  fmt::print(options.output == "-" ? stderr : stdout, "{}",
             control.summary(dataplane.statistics()));
  return input.damage().empty() ? kExitSuccess : report_problems({input.damage()});
}

int serve(const DaemonOptions& options) {
  allow_all_descriptors();
  log::set_verbose(options.verbose);
  EventLoop loop;
  // A SIGHUP during the start is handled once the loop runs, and `reload` is set by then.
  Callback reload;
  loop.on_termination([&] { loop.stop(); });
  loop.on_hangup([&] { reload(); });
  auto config = load_config(options.config_path, headend_file(bgp::kWireRules));
  if (!config) return report_problems(config.error());
  for (const std::string& warning : find_warnings(*config)) log::warn("{}", warning);

  // Whatever can fail without a port having been touched fails first.
  const SystemClock clock;
  StartupResources resources(loop, clock, *config);
  Dataplane dataplane(config->dataplane, clock, Warn(log_warning));
  ControlPlane control(loop, clock, options.config_path, *config, resources,
                       {dataplane.ports(), dataplane.publisher(), dataplane.statistics(),
                        dataplane.requests(), dataplane.inspector(), dataplane.health()});
  reload = [&] { control.reload(); };
  Timer link_timer(loop);
  follow_links(dataplane, link_timer);
  dataplane.start();
  drop_capabilities(*config, options.config_path);
  control.serve();
  log::info("the workers use {} instructions", name_of(dataplane.instructions()));
  log::info("forwarding; the control socket is {}", config->control_socket);
  sd_notify(0, "READY=1");
  loop.run();
  sd_notify(0, "STOPPING=1");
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
    if (!options) return options.error();
    return options->replay.empty() ? serve(*options) : replay(*options);
  } catch (const CaptureError& error) {
    return report_problems({error.what()});
  } catch (const std::exception& error) {
    log::fatal(error.what());
    return kExitFailure;
  }
}
