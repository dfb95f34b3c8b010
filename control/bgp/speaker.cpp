#include "bgp/speaker.hpp"

#include <stdexcept>

#include "base/log.hpp"
#include "bgp/protection.hpp"

namespace headway::bgp {

std::vector<Listener> Speaker::bind(EventLoop& loop, const Settings& settings) {
  std::vector<Listener> listeners;
  listeners.reserve(settings.listen.size());
  for (const SocketAddress& address : settings.listen) {
    const int socket = listeners.emplace_back(loop, address).descriptor();
    for (const PeerSettings& peer : settings.peers) {
      if (peer.address.family != address.address.family) continue;
      if (const auto safe = protect_listener(socket, peer); !safe) {
        throw std::runtime_error(fmt::format("peer {}: {}", peer.address, safe.error()));
      }
    }
  }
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
