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

/// Only for paths that are not being advertised just so already.
void warn_of_past_starts(const Config& config, const bgp::Advertisements& advertised) {
  const Instant now = SystemClock().now().wall;
  for (const auto& [id, content] : config.paths) {
    const auto known = advertised.find(id);
    if (known != advertised.end() && known->second == bgp::Advertisement(content)) continue;
    for (const Schedule& schedule : content.path.all_schedules()) {
      if (schedule.start > now) continue;
      log::warn(
          "{}: a schedule started at {}; a headend will withdraw the path unless it holds that "
          "very schedule or has past_start = \"accept\"",
          bgp::describe(id), format_instant(schedule.start));
    }
  }
}

void advertise(const Config& config, bgp::Announcer& announcer) {
  warn_of_past_starts(config, announcer.advertisements());
  announcer.replace(advertisements_of(config));
}

void reload(const std::string& path, const bgp::Settings& running, bgp::Announcer& announcer) {
  const auto config = load_config(path, Purpose::kAnnounce);
  if (!config) {
    report_problems(config.error());
    return log::error("{} is not taken; what was announced stands", path);
  }
  if (config->bgp != running) log::warn("changes under [bgp] take a restart");
  advertise(*config, announcer);
}

}  // namespace

int announce(const std::string& path) {
  EventLoop loop;
  bgp::Settings settings;
  bgp::Announcer announcer;
  // A large file takes seconds to read, and a signal must wait for that rather than end us.
  loop.on_termination([&] { loop.stop(); });
  loop.on_hangup([&] { reload(path, settings, announcer); });
  const auto config = load_config(path, Purpose::kAnnounce);
  if (!config) return report_problems(config.error());

  settings = config->bgp;
  advertise(*config, announcer);
  bgp::Speaker speaker(loop, settings, announcer);
  speaker.start(bgp::Speaker::bind(loop, settings));
  loop.run();
  speaker.stop();
  return kExitSuccess;
}

}  // namespace headway
