#include "announce/announce.hpp"

#include "base/exit_codes.hpp"
#include "base/log.hpp"
#include "base/system_clock.hpp"
#include "base/time_text.hpp"
#include "bgp/export/announcer.hpp"
#include "bgp/session/speaker.hpp"
#include "cats/instances.hpp"
#include "config/config.hpp"

namespace headway {
namespace {

bgp::RouteId route_for(const MetricConfig& metric) {
  const RoutePath& path = metric.content.path;
  // The identifier comes from what tells a prefix's routes apart, so that it lasts through reloads.
  const std::uint32_t path_id = key_of_site(path.endpoint, path.service_sid);
  if (const auto* service = std::get_if<Prefix>(&metric.subject)) return {*service, path_id};
  const auto& id = std::get<ResourceId>(metric.subject);
  // A site's availability travels on the route to its egress.
  return {id.resource != 0 ? bgp::Nlri(id) : Prefix::host(path.endpoint), path_id};
}

/// For the tables that share a route: those of several metric types, or of several sites.
void merge(const bgp::MetricAdvertisement& more, bgp::MetricAdvertisement& route) {
  const Metadata& from = more.metadata;
  Metadata& to = route.metadata;
  std::ranges::copy(from.measures, std::back_inserter(to.measures));
  to.site_availability.insert(from.site_availability.begin(), from.site_availability.end());
  if (!to.preference) to.preference = from.preference;
  if (!to.site) to.site = from.site;
  if (!to.delay) to.delay = from.delay;
  if (!to.as_scope) to.as_scope = from.as_scope;
  if (to.raw.empty()) to.raw = from.raw;
  if (route.path.colors.empty()) route.path.colors = more.path.colors;
}

bgp::Advertisements advertisements_of(const Config& config) {
  bgp::Advertisements advertisements;
  for (const auto& [id, content] : config.paths) advertisements.emplace(bgp::RouteId{id}, content);
  for (MetricConfig metric : config.metrics) {
    const auto* service = std::get_if<Prefix>(&metric.subject);
    metric.content.is_metrics_route =
        service == nullptr || lies_in_any(*service, config.cats.metrics_prefixes);
    const auto [entry, is_new] = advertisements.emplace(route_for(metric), metric.content);
    if (!is_new) merge(metric.content, std::get<bgp::MetricAdvertisement>(entry->second));
  }
  return advertisements;
}

/// Only for paths that are not being advertised just so already.
void warn_of_past_starts(const Config& config, const bgp::Advertisements& advertised) {
  const Instant now = SystemClock().now().wall;
  for (const auto& [id, content] : config.paths) {
    const auto known = advertised.find({id});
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
