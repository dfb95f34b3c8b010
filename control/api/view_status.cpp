// Peers and counters.
#include "api/json_values.hpp"
#include "api/views.hpp"

namespace headway {
namespace {

Json names_of(const bgp::FamilySet& families) {
  Json names = Json::array();
  for (const bgp::RouteFamily family : families) names.push_back(bgp::info(family).name);
  return names;
}

Json view_peer(const bgp::Peer& peer, const bgp::Importer::PeerSummary& summary) {
  const bgp::Session* session = peer.established();
  const bgp::Capabilities agreed =
      session != nullptr ? session->context().agreed : bgp::Capabilities{};
  const bgp::ImportStatistics& statistics = summary.statistics;
  return {{"address", peer.settings().address},
          {"asn", peer.settings().asn},
          {"state", name_of(peer.state())},
          {"seconds_in_state", peer.seconds_in_state()},
          {"times_established", peer.times_established()},
          {"router_id", session != nullptr ? Json(session->context().peer_router_id) : Json()},
          {"hold_time", session != nullptr ? Json(session->hold_time()) : Json()},
          {"families", names_of(agreed.families)},
          {"edge_metadata", names_of(agreed.metadata)},
          {"paths", summary.policies.paths},
          {"stale_paths", summary.policies.stale},
          {"metric_routes", summary.metric_routes},
          {"updates", statistics.updates},
          {"malformed_updates", statistics.malformed},
          {"unusable_updates", statistics.unusable},
          {"ignored_updates", statistics.ignored},
          {"discarded_parts", statistics.discarded},
          {"last_update_problem", or_null(statistics.last_problem)},
          {"last_error", or_null(peer.last_error())}};
}

}  // namespace

Json view_bgp(const bgp::Settings& settings, const bgp::Speaker& speaker,
              const bgp::Importer& importer) {
  Json peers = Json::array();
  for (const auto& [address, peer] : speaker.peers()) {
    peers.push_back(view_peer(peer, importer.summary(address)));
  }
  const bool configured = settings.asn != 0;
  return {{"asn", configured ? Json(settings.asn) : Json()},
          {"router_id", configured ? Json(settings.router_id) : Json()},
          {"peers", std::move(peers)}};
}

Json view_counters(std::span<const PortSettings> ports, const Network& network,
                   const Statistics& statistics) {
  Json port_list = Json::array();
  for (std::size_t i = 0; i < ports.size(); ++i) {
    const auto index = static_cast<PortIndex>(i);
    const PortTotals totals = statistics.port(index);
    port_list.push_back({{"name", ports[i].name},
                         {"role", ports[i].role == PortSettings::Role::kCore ? "core" : "access"},
                         {"up", network.link(index).up},
                         {"received", totals.received},
                         {"sent", totals.sent},
                         {"missed", totals.lost.missed},
                         {"send_errors", totals.lost.send_errors}});
  }
  Json events;
  for (const auto& event : kEvents) events[std::string(event.name)] = statistics.events(event.id);
  Json drops;
  for (const auto& drop : kDrops) drops[std::string(drop.name)] = statistics.drops(drop.id);
  return {
      {"ports", std::move(port_list)}, {"events", std::move(events)}, {"drops", std::move(drops)}};
}

}  // namespace headway
