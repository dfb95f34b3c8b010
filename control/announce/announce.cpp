#include "announce/announce.hpp"

#include <optional>

#include "announce/from_config.hpp"
#include "base/exit_codes.hpp"
#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "base/time_text.hpp"
#include "bgp/session/speaker.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"

namespace headway {
namespace {

/// A path that is already advertised with the same content gets no warning.
void warn_of_past_starts(const bgp::Advertisements& wanted, const bgp::ExportTable& advertised) {
  const Instant now = SystemClock().now().wall;
  for (const auto& [route, content] : wanted) {
    const auto* policy = std::get_if<bgp::PathAdvertisement>(&content);
    const auto* known = advertised.find(route);
    if (policy == nullptr || (known != nullptr && known->advertisement == content)) continue;
    for (const Schedule& schedule : policy->path.all_schedules()) {
      if (schedule.start > now) continue;
      log::warn(
          "{}: a schedule started at {}; a headend will withdraw the path unless it holds that "
          "very schedule or has past_start = \"accept\"",
          bgp::describe(route.nlri), format_instant(schedule.start));
    }
  }
}

void advertise(const Config& config, bgp::ExportTable& exports) {
  bgp::Advertisements wanted = advertisements_of(config);
  warn_of_past_starts(wanted, exports);
  exports.replace(std::move(wanted));
}

void reload(const std::string& path, const bgp::Settings& running, bgp::ExportTable& exports) {
  const auto config = load_config(path, announce_file(bgp::kWireRules));
  if (!config) {
    report_problems(config.error());
    return log::error("{} is not taken; what was announced stands", path);
  }
  if (config->bgp != running) log::warn("changes under [bgp] take a restart");
  advertise(*config, exports);
}

}  // namespace

int announce(const std::string& path) {
  EventLoop loop;
  bgp::Settings settings;
  bgp::PeerObserver ignore_input;
  std::optional<bgp::Speaker> speaker;
  // A large file takes seconds to read, and a signal must wait for that rather than end us.
  loop.on_termination([&] { loop.stop(); });
  loop.on_hangup([&] { reload(path, settings, speaker->exports()); });
  const auto config = load_config(path, announce_file(bgp::kWireRules));
  if (!config) return report_problems(config.error());

  settings = config->bgp;
  speaker.emplace(loop, settings, ignore_input);
  advertise(*config, speaker->exports());
  speaker->start(bgp::Speaker::bind(loop, settings));
  loop.run();
  speaker->stop();
  return kExitSuccess;
}

}  // namespace headway
