#include "cli/announce.hpp"

#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "base/time_text.hpp"
#include "bgp/announcer.hpp"
#include "bgp/speaker.hpp"
#include "cli/exit_codes.hpp"
#include "config/config.hpp"

namespace headway {
namespace {

bgp::Advertisements advertisements_of(const Config& config) {
  bgp::Advertisements advertisements;
  for (const auto& [id, content] : config.paths) advertisements.emplace(id, content);
  for (const auto& [service, content] : config.metrics) advertisements.emplace(service, content);
  return advertisements;
}

void warn_of_past_starts(const Config& config, Instant now) {
  for (const auto& [id, content] : config.paths) {
    for (const Schedule& schedule : content.path.all_schedules()) {
      if (schedule.start > now) continue;
      log::warn(
          "{}: a schedule started at {}; a headend that does not yet hold it needs past_start = "
          "\"accept\"",
          bgp::describe(id), format_instant(schedule.start));
    }
  }
}

void reload(const std::string& path, const bgp::Settings& running, bgp::Announcer& announcer) {
  const auto config = load_config(path, Purpose::kAnnounce);
  if (!config) {
    report_problems(config.error());
    return log::error("{} is not taken; what was announced stands", path);
  }
  if (config->bgp != running) log::warn("changes under [bgp] take a restart");
  announcer.replace(advertisements_of(*config));
}

}  // namespace

int announce(const std::string& path) {
  const auto config = load_config(path, Purpose::kAnnounce);
  if (!config) return report_problems(config.error());
  warn_of_past_starts(*config, SystemClock().now().wall);

  EventLoop loop;
  bgp::Announcer announcer;
  announcer.replace(advertisements_of(*config));
  bgp::Speaker speaker(loop, config->bgp, announcer);
  loop.on_termination([&] { loop.stop(); });
  loop.on_hangup([&] { reload(path, config->bgp, announcer); });
  speaker.start(bgp::Speaker::bind(loop, config->bgp));
  loop.run();
  speaker.stop();
  return kExitSuccess;
}

}  // namespace headway
