#include "daemon/bgp_receiver.hpp"

#include "bgp/rib/decision.hpp"
#include "bgp/wire/advertisement.hpp"
#include "store/records.hpp"

namespace headway {

BgpReceiver::BgpReceiver(EventLoop& loop, const Clock& clock, const bgp::Settings& settings,
                         Model& model, StateStore& state, Wake wake, Compiler& compiler)
    : clock_(clock),
      state_(state),
      compiler_(compiler),
      rib_([&model, &state](const bgp::Nlri& nlri, std::span<const bgp::RibEntry> entries) {
        bgp::decide(nlri, entries, model.policies, model.steering, model.metrics);
        if (const auto* path = std::get_if<bgp::PolicyNlri>(&nlri)) {
          save_learned(state, *path, entries);
        }
      }),
      retention_(rib_, std::move(wake)),
      importer_(rib_, retention_, model.policies),
      speaker_(loop, settings, *this) {}

void BgpReceiver::restore(const bgp::PolicyNlri& nlri, std::vector<bgp::RibEntry> entries) {
  for (bgp::RibEntry& entry : entries) {
    const auto peer = speaker_.peers().find(entry.peer());
    if (peer != speaker_.peers().end()) {
      retention_.restore(nlri, std::move(entry), peer->second.settings(), clock_.now().wall);
    } else {
      log::warn("{} is forgotten: {} is no longer a peer", bgp::describe(nlri), entry.peer());
    }
  }
  if (rib_.entries(nlri).empty()) save_learned(state_, nlri, {});
}

Expected<> BgpReceiver::reconfigure(const std::vector<bgp::PeerSettings>& peers) {
  return speaker_.reconfigure(peers).map([this](const std::vector<IpAddress>& removed) {
    for (const IpAddress& peer : removed) {
      importer_.forget(peer);
      for (const bgp::FamilyInfo& family : bgp::kFamilies) retention_.end_of_rib(peer, family.id);
    }
  });
}

void BgpReceiver::tell_observer(const bgp::Session& session) const {
  if (observer_) observer_(speaker_.peers().at(session.context().peer.address));
}

void BgpReceiver::on_up(bgp::Session& session) {
  tell_observer(session);
  const bgp::Capabilities& agreed = session.context().agreed;
  retention_.peer_up(session.context(), clock_.now());
  // RFC 4724, 4.2: a peer that has restarted waits for this before it sends anything.
  if (!agreed.graceful_restart) return;
  for (const bgp::RouteFamily family : agreed.families) {
    session.send(bgp::encode_end_of_rib(family, session.context().local.codepoints));
  }
}

bgp::OrReset<> BgpReceiver::on_update(const bgp::Session& session, bgp::Update update) {
  const std::size_t routes = update.withdrawn.size() + update.announced.size();
  for (const bgp::Announcement& route : update.announced) {
    rib_.prefetch(route.nlri);
    if (const auto* prefix = std::get_if<Prefix>(&route.nlri)) {
      compiler_.steering().prefetch(*prefix);
    }
  }
  auto taken = importer_.import(session.context(), std::move(update), clock_.now().wall);
  compiler_.follow_steering(clock_.now().wall, routes);
  return taken;
}

void BgpReceiver::on_down(const bgp::Session& session) {
  tell_observer(session);
  importer_.peer_down(session.context().peer.address);
  retention_.peer_down(session.context(), session.was_lost(), clock_.now());
}

}  // namespace headway
