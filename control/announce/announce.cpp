#include "announce/announce.hpp"

#include "announce/from_config.hpp"
#include "base/exit_codes.hpp"
#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "base/time_text.hpp"
#include "bgp/export/announcer.hpp"
#include "bgp/session/speaker.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"

namespace headway {
namespace {

/// Only for paths that are not being advertised just so already.
void warn_of_past_starts(const bgp::Advertisements& wanted, const bgp::Advertisements& advertised) {
  const Instant now = SystemClock().now().wall;
  for (const auto& [route, content] : wanted) {
    const auto* policy = std::get_if<bgp::PathAdvertisement>(&content);
    const auto known = advertised.find(route);
    if (policy == nullptr || (known != advertised.end() && known->second == content)) continue;
    for (const Schedule& schedule : policy->path.all_schedules()) {
      if (schedule.start > now) continue;
      log::warn(
          "{}: a schedule started at {}; a headend will withdraw the path unless it holds that "
          "very schedule or has past_start = \"accept\"",
          bgp::describe(route.nlri), format_instant(schedule.start));
    }
  }
}

void advertise(const Config& config, bgp::Announcer& announcer) {
  bgp::Advertisements wanted = advertisements_of(config);
  warn_of_past_starts(wanted, announcer.advertisements());
  announcer.replace(std::move(wanted));
}

void reload(const std::string& path, const bgp::Settings& running, bgp::Announcer& announcer) {
  const auto config = load_config(path, announce_file(bgp::kWireRules));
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
  const auto config = load_config(path, announce_file(bgp::kWireRules));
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
