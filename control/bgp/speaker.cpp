#include "bgp/speaker.hpp"

#include "base/log.hpp"

namespace headway::bgp {

std::vector<Listener> Speaker::bind(EventLoop& loop, const Settings& settings) {
  std::vector<Listener> listeners;
  listeners.reserve(settings.listen.size());
  for (const SocketAddress& address : settings.listen) listeners.emplace_back(loop, address);
  return listeners;
}

Speaker::Speaker(EventLoop& loop, const Settings& settings, PeerObserver& observer) {
  for (const PeerSettings& peer : settings.peers) {
    peers_.try_emplace(peer.address, loop, settings, peer, observer);
  }
}

void Speaker::start(std::vector<Listener> listeners) {
  listeners_ = std::move(listeners);
  for (Listener& listener : listeners_) {
    listener.listen([this](Stream stream) { accept(std::move(stream)); });
  }
  for (auto& [address, peer] : peers_) peer.start();
}

void Speaker::stop() {
  listeners_.clear();
  for (auto& [address, peer] : peers_) peer.stop();
}

void Speaker::accept(Stream stream) {
  const IpAddress address = stream.remote_address();
  if (const auto peer = peers_.find(address); peer != peers_.end()) {
    peer->second.accept(std::move(stream));
  } else {
    log::warn("refused a BGP connection from {}, which is not a configured peer", address);
  }
}

}  // namespace headway::bgp
