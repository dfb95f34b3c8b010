#include "announce/announce.hpp"

#include <optional>

#include "announce/from_config.hpp"
#include "announce/numbering.hpp"
#include "base/exit_codes.hpp"
#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "bgp/session/speaker.hpp"
#include "bgp/wire/rules.hpp"
#include "config/files.hpp"

namespace headway {
namespace {

void reload(const std::string& path, const bgp::Settings& running, bgp::ExportTable& exports) {
  auto config = load_config(path, announce_file(bgp::kWireRules));
  if (!config) {
    report_problems(config.error());
    return log::error("{} is not taken; what was announced stands", path);
  }
  if (config->bgp != running) log::warn("changes under [bgp] take a restart");
  const Instant now = SystemClock().now().wall;
  for (auto& [key, policy] : config->policies) keep_numbers(policy, exports.paths_of(key), now);
  exports.replace(advertisements_of(*config));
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
  speaker->exports().replace(advertisements_of(*config));
  speaker->start(bgp::Speaker::bind(loop, settings));
  loop.run();
  speaker->stop();
  return kExitSuccess;
}

}  // namespace headway
