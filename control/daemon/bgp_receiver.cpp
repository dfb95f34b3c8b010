#include "daemon/bgp_receiver.hpp"

#include "daemon/stored_paths.hpp"
#include "store/records.hpp"

namespace headway {

BgpReceiver::BgpReceiver(EventLoop& loop, const Clock& clock, const bgp::Settings& settings,
                         Model& model, StateStore& state, Wake wake, Compiler& compiler)
    : clock_(clock),
      state_(state),
      compiler_(compiler),
      rib_([&model, &state](const bgp::Nlri& nlri, std::span<const bgp::RibEntry> entries) {
        bgp::handler_of(nlri).install(nlri, entries, model);
        if (auto learned = to_learned_paths(nlri, entries)) {
          save_learned(state, std::move(*learned));
        }
      }),
      stale_routes_(rib_, std::move(wake)),
      importer_(rib_, stale_routes_, model),
      speaker_(loop, settings, *this) {}

void BgpReceiver::restore(const LearnedPaths& learned) {
  const bgp::PolicyNlri nlri{learned.policy, learned.distinguisher};
  for (const LearnedPath& path : learned.paths) {
    bgp::RibEntry entry = to_rib_entry(path);
    const auto peer = speaker_.peers().find(entry.peer());
    if (peer != speaker_.peers().end()) {
      stale_routes_.restore(nlri, std::move(entry), peer->second.settings(), clock_.now().wall);
    } else {
      log::warn("{} is forgotten: {} is no longer a peer", bgp::describe(nlri), entry.peer());
    }
  }
  if (rib_.entries(nlri).empty()) save_learned(state_, {learned.policy, learned.distinguisher, {}});
}

Expected<> BgpReceiver::reconfigure(const std::vector<bgp::PeerSettings>& peers) {
  return speaker_.reconfigure(peers).map([this](const std::vector<IpAddress>& removed) {
    for (const IpAddress& peer : removed) {
      importer_.forget(peer);
      for (const bgp::FamilyInfo& family : bgp::kFamilies) {
        stale_routes_.end_of_rib(peer, family.id);
      }
    }
  });
}

void BgpReceiver::tell_observer(const bgp::Session& session) const {
  if (observer_) observer_(speaker_.peers().at(session.context().peer.address));
}

void BgpReceiver::on_up(const bgp::Session& session) {
  tell_observer(session);
  stale_routes_.peer_up(session.context(), clock_.now());
}

bgp::OrReset<> BgpReceiver::on_update(const bgp::Session& session, bgp::Update&& update) {
  const std::size_t routes = update.withdrawn.size() + update.announced.size();
  for (const bgp::Announcement& route : update.announced) {
    rib_.prefetch(route.nlri);
    if (const Prefix* prefix = bgp::handler_of(route.nlri).steered_prefix(route.nlri)) {
      compiler_.vrf(kDefaultTable).steering().prefetch(*prefix);
    }
  }
  auto taken = importer_.import(session.context(), std::move(update), clock_.now().wall);
  compiler_.follow_steering(clock_.now().wall, routes);
  return taken;
}

void BgpReceiver::on_down(const bgp::Session& session) {
  tell_observer(session);
  importer_.peer_down(session.context().peer.address);
  stale_routes_.peer_down(session.context(), session.was_lost(), clock_.now());
}

}  // namespace headway
