#include "bgp/export/announcer.hpp"

#include "base/log.hpp"

namespace headway::bgp {
namespace {

/// What a session can carry: without ADD-PATH, only one route for an NLRI.
Advertisements for_session(const Advertisements& all, const SessionContext& session) {
  Advertisements carried;
  for (const auto& [route, advertisement] : all) {
    const bool has_path_ids = session.agreed.add_path_send.contains(family_of(route.nlri));
    carried.emplace(RouteId{route.nlri, has_path_ids ? route.path_id : 0}, advertisement);
  }
  return carried;
}

void send_difference(Session& session, const Advertisements& sent, const Advertisements& wanted) {
  const SessionContext& context = session.context();
  const Advertisements before = for_session(sent, context);
  const Advertisements after = for_session(wanted, context);
  if (after.size() != wanted.size()) {
    log::warn("peer {} does not take ADD-PATH, so it gets one route for each service; left out: {}",
              context.peer.address, wanted.size() - after.size());
  }
  std::size_t announced = 0;
  std::size_t withdrawn = 0;
  const auto withdraw = [&](const RouteId& route) {
    if (!context.agreed.families.contains(family_of(route.nlri))) return;
    session.send(encode_withdrawal(route, context));
    ++withdrawn;
  };

  // New routes go first, so that a policy is never without a path in between.
  std::vector<const Advertisements::value_type*> in_order;
  for (const auto& entry : after) in_order.push_back(&entry);
  std::ranges::stable_partition(in_order, [](const auto* entry) {
    const auto* metric = std::get_if<MetricAdvertisement>(&entry->second);
    return metric == nullptr || !metric->is_metrics_route;
  });
  for (const auto* entry : in_order) {
    const auto& [route, advertisement] = *entry;
    const auto old = before.find(route);
    if (old != before.end() && old->second == advertisement) continue;
    if (const auto message = encode_announcement(route, advertisement, context)) {
      session.send(*message);
      ++announced;
    } else {
      log::warn("peer {}: {} is not sent: {}", context.peer.address, describe(route.nlri),
                message.error());
      if (old != before.end()) withdraw(route);
    }
  }
  for (const auto& [route, advertisement] : before) {
    if (!after.contains(route)) withdraw(route);
  }
  log::info("peer {}: {} announced, {} withdrawn", context.peer.address, announced, withdrawn);
}

}  // namespace

void Announcer::replace(Advertisements advertisements) {
  for (Session* session : sessions_) send_difference(*session, advertisements_, advertisements);
  advertisements_ = std::move(advertisements);
}

void Announcer::on_up(Session& session) {
  sessions_.insert(&session);
  send_difference(session, {}, advertisements_);
  for (const RouteFamily family : session.context().agreed.families) {
    session.send(encode_end_of_rib(family, session.context().local.codepoints));
  }
}

void Announcer::on_refresh(Session& session, RouteFamily family) {
  Advertisements wanted = advertisements_;
  std::erase_if(wanted,
                [family](const auto& entry) { return family_of(entry.first.nlri) != family; });
  send_difference(session, {}, wanted);
}

void Announcer::on_down(const Session& session) { sessions_.erase(sessions_.find(&session)); }

}  // namespace headway::bgp
