#include "api/rpc/json_values.hpp"
#include "api/show/views.hpp"

namespace headway {
namespace {

Json names_of(const bgp::FamilySet& families) {
  Json names = Json::array();
  for (const bgp::RouteFamily family : families) names.push_back(bgp::info(family).name);
  return names;
}

Json view_graceful_restart(const std::optional<bgp::GracefulRestart>& restart) {
  if (!restart) return nullptr;
  return {{"restart_time", to_seconds(restart->restart_time)},
          {"families", names_of(restart->families)}};
}

std::string note_on(const bgp::Peer& peer) {
  if (peer.state() == bgp::State::kIdle) return "kept out for passing max_prefixes";
  const bgp::Session* session = peer.established();
  if (session == nullptr || !session->context().agreed.families.empty()) return {};
  return "no address family in common, so it can send no routes";
}

Json view_peer(const bgp::Peer& peer, const bgp::PeerCounts& counts,
               const bgp::ImportStatistics& statistics) {
  const bgp::PeerSettings& settings = peer.settings();
  const bgp::Session* session = peer.established();
  const bgp::Capabilities agreed =
      session != nullptr ? session->context().agreed : bgp::Capabilities{};
  return {{"address", settings.address},
          {"asn", settings.asn},
          {"state", name_of(peer.state())},
          {"note", or_null(note_on(peer))},
          {"seconds_in_state", to_seconds(peer.time_in_state())},
          {"times_established", peer.times_established()},
          {"router_id", session != nullptr ? Json(session->context().peer_router_id) : Json()},
          {"hold_time", session != nullptr ? Json(to_seconds(session->hold_time())) : Json()},
          {"families", names_of(agreed.families)},
          {"edge_metadata", names_of(agreed.metadata)},
          {"add_path", names_of(agreed.add_path_receive)},
          {"four_octet_as", agreed.four_octet_as},
          {"extended_next_hop", agreed.extended_next_hop},
          {"extended_messages", agreed.extended_messages},
          {"route_refresh", agreed.route_refresh},
          {"graceful_restart", view_graceful_restart(agreed.graceful_restart)},
          {"schedule_format", fmt::format("{:02}", static_cast<int>(settings.schedule_format))},
          {"max_prefixes", or_null(settings.max_prefixes)},
          {"paths", counts.paths.all},
          {"stale_paths", counts.paths.stale},
          {"routes", counts.routes.all},
          {"stale_routes", counts.routes.stale},
          {"metric_routes", counts.with_metrics},
          {"updates", statistics.updates},
          {"malformed_updates", statistics.malformed},
          {"unusable_updates", statistics.unusable},
          {"ignored_updates", statistics.ignored},
          {"discarded_parts", statistics.discarded},
          {"last_update_problem", or_null(statistics.last_problem)},
          {"last_error", or_null(peer.last_error())}};
}

}  // namespace

Json view_bgp(const ShowContext& context) {
  const bgp::Settings& settings = context.config.bgp;
  const bgp::Importer& importer = context.importer;
  const bgp::ImportStatistics none;
  Json peers = Json::array();
  for (const auto& [address, peer] : context.speaker.peers()) {
    const auto known = importer.statistics().find(address);
    peers.push_back(view_peer(peer, context.rib.counts(address),
                              known != importer.statistics().end() ? known->second : none));
  }
  const bool configured = settings.asn != 0;
  return {{"asn", configured ? Json(settings.asn) : Json()},
          {"router_id", configured ? Json(settings.router_id) : Json()},
          {"peers", std::move(peers)}};
}

Json view_rejected(const bgp::Importer& importer, const PolicyQuery& query) {
  Json list = Json::array();
  for (const auto& [peer, statistics] : importer.statistics()) {
    for (const auto& [key, reason] : statistics.rejected) {
      const auto& nlri = std::get<bgp::PolicyNlri>(key);
      if (!query.matches(nlri.policy)) continue;
      list.push_back({{"color", nlri.policy.color},
                      {"endpoint", nlri.policy.endpoint},
                      {"discriminator", nlri.distinguisher},
                      {"peer", peer},
                      {"reason", reason}});
    }
  }
  return list;
}

}  // namespace headway
